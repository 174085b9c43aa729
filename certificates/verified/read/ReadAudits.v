(** Reads an audit's claims, each with just the keys that its stage and its verdict call for. *)

From Svo Require Export ReadProofs.

Definition read_stage (j : json) : option stage :=
  if is_text j "before" then Some BeforeMeasurement else check is_text j "after"; Some AfterMeasurement.

Definition read_finding (j : json) : option finding :=
  if is_text j "sound" then Some IsSound else if is_text j "unsound" then Some IsUnsound else check is_text j "undecided"; Some IsUndecided.

Definition read_ellipsoid (n : nat) (j : json) : option ellipsoid :=
  check fields j ["center"; "shape"] [];
  do c <- read_vector n j@"center"; do M <- read_matrix n n j@"shape"; Some {| center := c; shape_matrix := M |}.

Definition read_cover_entry (n : nat) (j : json) : option cover_entry :=
  if fields j ["axis"; "at"] [] then do i <- read_index n j@"axis"; do v <- read_number j@"at"; Some (CutAt i v)
  else option_map BySecant (read_multipliers j).

Definition read_inscribed (n : nat) (j : json) : option (rows * list cover_entry) :=
  check fields j ["H"; "h"; "cover"] []; do H <- read_rows n j; do cover <- read_list (read_cover_entry n) j@"cover"; Some (H, cover).

(** A claim of step k. *)
Definition read_audit (F : layout) (fault : bool) (k : nat) (j : json) : option audit_record :=
  let n := states (head F) in
  let unsound := is_text j@"verdict" "unsound" in
  let curved := holds_key j "ellipsoid" in
  check fields j (["stage"; "H"; "h"; "verdict"] ++ when (is_text j@"stage" "before") ["facts"] ++ when unsound ("witness" :: when (negb curved) ["row"]))
                 ("ellipsoid" :: when unsound ["row"] ++ when (curved && is_text j@"verdict" "sound") ["inscribed"]);
  do its_stage <- read_stage j@"stage"; do said <- read_finding j@"verdict";
  do H <- read_rows n j; do E <- if_present (read_ellipsoid n) j@"ellipsoid";
  do facts <- or_else [] (read_list (read_list (read_fact n))) j@"facts";
  do inside <- if_present (read_inscribed n) j@"inscribed";
  do which <- if_present (read_index (length H)) j@"row";
  do w <- if_present (read_witness F fault (S k)) j@"witness";
  Some {| judged := {| audited_step := k; audited_stage := its_stage; audited_rows := H; audited_ellipsoid := E;
                       found := said |};
          unmeasured_facts := facts; inscribed := inside; escape := option_map (fun w => (w, which)) w |}.

(** The step and the stage of a set from after the region has ended. *)
Definition read_later (samples : nat) (j : json) : option (nat * stage) :=
  match j with JList [k; own] => do k <- read_index samples k; do own <- read_stage own; Some (k, own) | _ => None end.

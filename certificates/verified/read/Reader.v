(** Says which line of the files is which value of Spec.v. *)

From Svo Require Import ReadSeparation.
From Svo Require Export ReadAudits.

Inductive record :=
| Sample (s : sample) (truth : option (list number)) (time : option number)
| Step (region : string) (own : step_record) (audited : list audit_record) (has_set : bool)
| Stop (region : string)
| Claimed (region : string) (k : nat) (X : set) (proved : bool)
| Back (region : string) (own : back_record)
| Smoothed (region : string) (k : nat) (X : set)
| Closing (region : string) (witnesses : list witness) (boundedness : option bounds_record) (later : list (nat * stage))
| Opening (own : experiment_record)
| Pair (text : json)
| Loop (opening : bool)
| Last (whole_log : bool)
| EndOfFile
| Summary (j : json).

Definition line_of (r : record) : line :=
  match r with
  | Sample s _ _ => SampleLine s
  | Step region own audited _ => StepLine region own audited
  | Claimed region k X true => SetLine region k X
  | Back region own => BackLine region own
  | Smoothed region k X => SmoothedLine region k X
  | Closing region witnesses boundedness _ => ClosingLine region witnesses boundedness
  | Opening own => OpeningLine own
  | Pair text => PairLine (fun count => read_pair count text)
  | _ => OtherLine
  end.

(** How many samples have been read, and the largest magnitude of each input and each output in them.
    [known_inputs] leaves out the newest sample's, unless D makes them part of its measurement.
    [elapsed] is the length of the move to the newest sample, which was taken at [newest_time].
    Once two files have ended, which are the certificate and sets.jsonl, the sets are those of smoothed.jsonl. *)
Record place := {
  passed : nat; files_ended : nat; largest_inputs : list number; known_inputs : list number; largest_outputs : list (option number);
  newest_time : number; elapsed : number }.

Definition first_place (F : layout) :=
  {| passed := 0; files_ended := 0; largest_inputs := repeat zero (inputs F); known_inputs := []; newest_time := zero; elapsed := zero;
     largest_outputs := repeat (Some zero) (length (noise (says (head F)))) |}.

Definition next_place (F : layout) (p : place) (r : record) : place :=
  match r with
  | Sample s _ _ =>
      let wider U i := pairwise max U (map abs (skipn (i * inputs F) (input s)) ++ repeat zero (inputs F)) in
      let direct := negb (forallb all_zero (on_input (fixed (outputs (plant_at (says (head F)) s))))) in
      {| passed := S (passed p); files_ended := files_ended p; newest_time := taken_at s;
         elapsed := match fixed_period (says (head F)) with Some h => h | None => reduced (sub (taken_at s) (newest_time p)) end;
         largest_inputs := fold_left wider (seq 0 (per_sample F)) (largest_inputs p);
         known_inputs := if direct then wider (largest_inputs p) 0%nat else largest_inputs p;
         largest_outputs := pairwise both (largest_outputs p) (map (option_map abs) (measured s)) |}
  | EndOfFile =>
      {| passed := passed p; files_ended := S (files_ended p); newest_time := newest_time p; elapsed := elapsed p;
         largest_inputs := largest_inputs p; known_inputs := known_inputs p; largest_outputs := largest_outputs p |}
  | _ => p
  end.

Definition limits_at (F : layout) (p : place) (U : list number) :=
  {| on_inputs := concat (repeat U (per_sample F)); on_outputs := largest_outputs p |}.

Definition read_set (n : nat) (j : json) : option record :=
  check fields j ["region"; "k"; "H"; "h"; "lower"; "upper"] ["epsilon"; "proved"; "form"; "inner"];
  do region <- read_text j@"region"; do k <- read_count j@"k"; do H <- read_rows n j; do proved <- or_else true read_flag j@"proved";
  do lower <- read_vector n j@"lower"; do upper <- read_vector n j@"upper";
  Some (Claimed region k {| facets := H; bounding_box := List.combine lower upper |} proved).

Definition read_smoothed (n : nat) (j : json) : option record :=
  match read_set n j with Some (Claimed region k X true) => Some (Smoothed region k X) | _ => None end.

(** A step has a line in sets.jsonl unless its record says "set": false. The key has no other value. *)
Definition read_has_set (j : json) : option bool :=
  match j@"set" with JEnd => Some true | JBool false => Some false | _ => None end.

Definition region_named (F : layout) (region : string) := find (fun r => String.eqb (name r) region) (regions (says (head F))).

(** The earlier box of the region with that name, if it is a fault. *)
Definition earlier_of (F : layout) (region : string) : option box := do r <- region_named F region; earlier r.

(** The length of its (x, θ). *)
Definition joint_size (F : layout) (region : string) : nat :=
  states (head F) + match region_named F region with Some r => length (when (constant (says (head F))) (moving (range r) (range r))) | None => 0 end.

Definition is_fault (F : layout) (region : string) := if earlier_of F region then true else false.

(** The witness, and then those that are near the ends of the ranges. *)
Definition read_witnesses (F : layout) (fault : bool) (samples : nat) (j : json) : option (list witness) :=
  do first <- if_present (read_witness F fault samples) j@"witness";
  do further <- or_else [] (read_list (read_witness F fault samples)) j@"reached";
  check (length further <=? 2 * length (parameter_names F))%nat;
  Some match first with Some w => w :: further | None => [] end.

(** The boundedness of format 1 is passed over. Scope.v names it. *)
Definition read_closing (F : layout) (p : place) (j : json) : option record :=
  let may_reach := third_format F && constant (says (head F)) && holds_key j "witness" in
  check fields j ["region"; "epsilon"; "boundedness"] (["witness"; "later"] ++ when may_reach ["reached"]);
  do region <- read_text j@"region"; do epsilon <- read_vector 2 j@"epsilon"; do later <- or_else [] (read_list (read_later (passed p))) j@"later";
  check forallb (leb zero) epsilon;
  let L := limits_at F p (largest_inputs p) in
  do w <- read_witnesses F (is_fault F region) (passed p) j;
  do b <- (if first_format F then Some None else nullable (read_bounds F L) j@"boundedness");
  Some (Closing region w b later).

Definition read_record (F : layout) (p : place) (j : json) : option record :=
  let n := states (head F) in
  if holds_key j "H" then (if (files_ended p <? 2)%nat then read_set n j else read_smoothed n j)
  else if holds_key j "k" then
    do s <- read_sample F (passed p) j; do x <- if_present (read_vector n) j@"x"; do t <- if_present read_number j@"t"; Some (Sample s x t)
  else if holds_key j "cells" then
    do region <- read_text j@"region"; do r <- region_named F region;
    do own <- read_step F r (joint_size F region) (pred (passed p)) (elapsed p) (limits_at F p (known_inputs p)) j;
    do audited <- or_else [] (read_list (read_audit F (is_fault F region) (pred (passed p)))) j@"claims";
    do has_set <- read_has_set j; Some (Step region own audited has_set)
  else if third_format F && looks_back j then
    do region <- read_text j@"region"; do own <- read_looking_back F (joint_size F region) j; Some (Back region own)
  else if fields j ["region"; "stop"] [] then do region <- read_text j@"region"; Some (Stop region)
  else if holds_key j "epsilon" then read_closing F p j
  else if fields j ["end"; "whole_log"] ("fit" :: when (first_format F) ["controllers"]) then
    do count <- read_count j@"end"; do whole_log <- read_flag j@"whole_log"; check (count =? passed p)%nat; Some (Last whole_log)
  else if third_format F && holds_key j "separation" then option_map Opening (read_opening F j)
  else if holds_key j "tests" then Some (Pair j)
  else if holds_key j "regions" then Some (Summary j)
  else if fields j ["controllers"; "probe"] [] || fields j ["between"; "controller"; "probe"] [] then
    check negb (first_format F || bounds_by_row (says (head F))); Some (Loop (holds_key j "controllers"))
  else match j with JEnd => Some EndOfFile | _ => None end.

Fixpoint read_lines (F : layout) (p : place) (texts : list json) : option (list line) :=
  match texts with
  | [] => Some []
  | j :: texts => do r <- read_record F p j; do lines <- read_lines F (next_place F p r) texts; Some (line_of r :: lines)
  end.

(** The header and the later lines, in the order in which the checker takes them. The second is the start record. *)
Definition lines_in (texts : list json) : option (header * list line) :=
  match texts with
  | first :: _ :: texts => do F <- read_header first; do lines <- read_lines F (first_place F) texts; Some (head F, lines)
  | _ => None
  end.

(** What the files have. *)
Definition read_files (texts : list json) : option files := do (h, lines) <- lines_in texts; Some (files_of h lines).

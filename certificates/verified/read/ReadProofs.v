(** Reads what a certificate offers as proof. None of it matters to the theorem's meaning. *)

From Svo Require Import TaylorExp.
From Svo Require Export ReadEnclosures.

(** [i, v, i, v, ...] *)
Fixpoint read_pairs {A} (read_key : json -> option A) (l : list json) : option (list (A * number)) :=
  match l with
  | [] => Some []
  | i :: v :: l => do i <- read_key i; do v <- read_number v; do rest <- read_pairs read_key l; Some ((i, v) :: rest)
  | _ => None
  end.

(** The rows that branches assume are cited as -1, -2, and so on. *)
Definition read_citation (j : json) : option citation :=
  match j with JInt z => Some (if (0 <=? z)%Z then OfFact (Z.to_nat z) else OfBranch (Z.to_nat (- 1 - z))) | _ => None end.

Definition read_multipliers (j : json) : option multipliers := do l <- read_list Some j; read_pairs read_citation l.

Fixpoint with_entry (c : list number) (i : nat) (v : number) : option (list number) :=
  match c, i with [], _ => None | _ :: c, O => Some (v :: c) | a :: c, S i => do c <- with_entry c i v; Some (a :: c) end.

Definition read_sparse (n : nat) (j : json) :=
  do l <- read_list Some j; do entries <- read_pairs read_count l;
  fold_left (fun c '(i, v) => do c <- c; with_entry c i v) entries (Some (repeat zero n)).

(** The rule ["move", m_1, ..., m_r] is r moves, each followed by a combination. There is one at least. *)
Definition read_moves (arguments : list json) (rest : proof) : option proof :=
  check (0 <? length arguments)%nat; do each <- map_all read_multipliers arguments;
  Some (fold_right (fun ms later => ByMove (ByCombine ms later)) rest each).

(** [depth] limits how deep splits and branches may nest. A rule that ends a proof may only come last. *)
Fixpoint read_proof (depth n : nat) (j : json) : option proof :=
  match depth, j with
  | S depth, JList all =>
      (fix read (rules : list json) :=
         match rules with
         | [] => Some ByCharge
         | JList (rule :: arguments) :: rest =>
             if is_text rule "move" then do p <- read rest; read_moves arguments p else
             match arguments, rest with
             | [a], _ => if is_text rule "carry" then do c <- read_sparse n a; do p <- read rest; Some (ByCarry c None p)
                         else if is_text rule "combine" then do ms <- read_multipliers a; do p <- read rest; Some (ByCombine ms p)
                         else check is_text rule "predict" && (length rest =? 0)%nat; do each <- read_list read_multipliers a; Some (ByPredict each)
             | [], [] => if is_text rule "vertices" then Some ByVertices else check is_text rule "ceiling"; Some ByAPriori
             | [a; b], _ =>
                 if is_text rule "carry" then
                   do c <- read_sparse n a; do each <- read_list read_multipliers b; do p <- read rest; Some (ByCarry c (Some each) p)
                 else check is_text rule "output" && (length rest =? 0)%nat;
                      do side <- read_count a; do ws <- read_list read_number b; Some (ByOutput side ws)
             | [ago; c; b; below; above], [] =>
                 check is_text rule "branch"; do ago <- read_count ago; do c <- read_vector n c; do b <- read_number b;
                 do below <- read_proof depth n below; do above <- read_proof depth n above; Some (ByBranch ago (c, b) below above)
             | [i; below; above], [] =>
                 check is_text rule "split"; do i <- read_index n i;
                 do below <- read_proof depth n below; do above <- read_proof depth n above; Some (BySplit i below above)
             | _, _ => None
             end
         | _ => None
         end) all
  | _, _ => None
  end.

Definition deepest := Z.to_nat 1000.

(** A fact's normal is a vector, or the number of a side: 0 is x1, 1 is -x1, 2 is x2, and so on. *)
Definition read_normal (n : nat) (j : json) : option (list number) :=
  match j with
  | JInt side =>
      check (0 <=? side)%Z;
      with_entry (repeat zero n) (Z.to_nat (side / 2)) (if (side mod 2 =? 0)%Z then one else neg one)
  | _ => read_vector n j
  end.

Definition read_fact (n : nat) (j : json) : option claim :=
  match j with JList [c; b; p] => do c <- read_normal n c; do b <- read_number b; do p <- read_proof deepest n p; Some (c, b, p) | _ => None end.

Fixpoint uses_a_priori (p : proof) : bool :=
  match p with
  | ByAPriori => true
  | ByCombine _ p | ByCarry _ _ p | ByMove p => uses_a_priori p
  | BySplit _ p q | ByBranch _ _ p q => uses_a_priori p || uses_a_priori q
  | _ => false
  end.

Definition facts_in (record : cell_record) : list claim :=
  flat_map (fun own => match own with Some c => derived c ++ claimed c | None => [] end) (case_records record)
  ++ match sieve record with Some each => successes refutation (concat each) | None => [] end.

(** A merge whose rows have n entries. *)
Definition read_merge (n : nat) (j : json) : option merge_record :=
  check fields j ["members"; "H"; "h"; "facts"] ["empty"];
  do which <- read_list read_count j@"members"; do H <- read_rows n j;
  do own <- read_list (read_fact n) j@"facts"; do none <- or_else false read_flag j@"empty";
  Some {| members := which; common_rows := H; further := own; merged_empty := none |}.

(** Whether a region's cells have the key "cases". *)
Definition has_cases (F : layout) (fault : bool) := fault || (0 <? most_outliers (says (head F)))%nat.

(** * Parameters as states, and looking back. [size] is the length of (x, θ). *)

Definition is_joint (j : json) :=
  let cases_in cell := match cell@"cases" with JList each => each | _ => [cell] end in
  match j@"cells" with JList each => existsb (fun c => holds_key c "about") (flat_map cases_in each) | _ => false end.

Definition read_joint_case (F : layout) (size : nat) (optional : list string) (j : json) : option joint_case_record :=
  check fields j ["about"; "facts"] ("empty" :: optional);
  do about <- read_list (read_vector (states (head F))) j@"about";
  do own <- read_list (read_fact size) j@"facts"; do none <- or_else false read_flag j@"empty";
  Some {| about_points := about; joint_claims := own; joint_empty := none |}.

(** Unless it has cases, a cell's record is itself that of its only one. *)
Definition read_joint (F : layout) (fault : bool) (size : nat) (j : json) : option joint_record :=
  do own <- (if has_cases F fault
             then check fields j ["cases"] ["merges"; "box"; "expansions"]; read_list (read_joint_case F size []) j@"cases"
             else do c <- read_joint_case F size ["box"; "expansions"] j; Some [c]);
  do b <- if_present (read_box F) j@"box";
  do ms <- or_else [] (read_list (read_merge size)) j@"merges";
  do requests <- if_present (read_list (read_request F)) j@"expansions";
  Some {| new_box := b; new_requests := requests; of_cases := own; joint_merges := ms |}.

(** A side's coordinate, and whether it is the upper one. *)
Definition read_side (size : nat) (j : json) : option (nat * bool) :=
  do side <- read_index (2 * size) j; Some (side / 2, side mod 2 =? 0)%nat.

Definition read_hindsight_fact (size : nat) (j : json) : option hindsight_fact :=
  match j with
  | JList [k; side; b; later; own] =>
      do k <- read_count k; do side <- nullable (read_side size) side; do b <- read_number b;
      do later <- read_proof deepest size later; do own <- read_proof deepest size own;
      Some {| at_step := k; of_side := side; at_most := b; ahead := later; behind := own |}
  | _ => None
  end.

Definition read_group (size : nat) (j : json) : option (list nat * hindsight_fact) :=
  match j with
  | JList [group; fact] => do group <- read_list (read_index (S most_kept)) group; do fact <- read_hindsight_fact size fact; Some (group, fact)
  | _ => None
  end.

(** Groups may stand in a fact's place only if the statement has outliers. *)
Definition read_hindsight_claim (St : statement) (size : nat) (j : json) : option hindsight_claim :=
  if (0 <? most_outliers St)%nat && fields j ["groups"] [] then option_map ByGroups (read_list (read_group size) j@"groups")
  else option_map Alone (read_hindsight_fact size j).

(** The box with these bounds on x1, -x1, x2, -x2, and so on. *)
Fixpoint box_of (sides : list number) : box :=
  match sides with high :: minus_low :: sides => (neg minus_low, high) :: box_of sides | _ => [] end.

Definition looks_back (j : json) := holds_key j "back_from" || holds_key j "cell".

Definition read_looking_back (F : layout) (size : nat) (j : json) : option back_record :=
  let n := states (head F) in
  if fields j ["region"; "back_from"] [] then do all <- read_list (read_vector (2 * n)) j@"back_from"; Some (BackFrom (map box_of all))
  else
    do cell <- read_count j@"cell";
    if fields j ["region"; "cell"; "axis"; "at"] [] then do i <- read_count j@"axis"; do v <- read_number j@"at"; Some (Halving cell i v)
    else check fields j ["region"; "cell"; "facts"] ["expansions"];
         do requests <- or_else [] (read_list (read_request F)) j@"expansions";
         do all <- read_list (read_hindsight_claim (says (head F)) size) j@"facts"; Some (Round cell requests all).

Section Readers.
  Variable F : layout.
  Let St := says (head F).
  Let n := states (head F).
  Let facts := read_list (read_fact n).
  Let read_periodic (j : json) := do period <- fixed_period St; read_enclosure F period None j.
  Let newer_keys (keys : list string) := when (negb (first_format F)) keys.

  (** Whether one enclosure serves all steps. *)
  Definition periodic := continuous St && negb (timed F).

  (** A part whose parameters are states is not [enclosed]. *)
  Definition read_part (enclosed : bool) (j : json) : option part :=
    check fields j ("box" :: when (periodic && enclosed) ["enclosure"]) [];
    do b <- read_box F j@"box"; do E <- if_present read_periodic j@"enclosure";
    Some {| part_box := b; part_enclosure := E; refutation := None |}.

  Definition read_sifted (j : json) : option part :=
    check fields j ["box"] [] || fields j (["box"; "refutation"] ++ when periodic ["enclosure"]) [];
    do b <- read_box F j@"box"; do E <- if_present read_periodic j@"enclosure";
    do why <- if_present (read_fact n) j@"refutation"; Some {| part_box := b; part_enclosure := E; refutation := why |}.

  Definition read_divisions (read : json -> option part) :=
    read_list (fun j => match j with JNull => Some [] | JList [] => None | _ => read_list read j end).

  Definition read_case (needed optional : list string) (j : json) : option case_record :=
    check fields j ("facts" :: needed) ("empty" :: optional);
    do first <- or_else [] facts j@"derived"; do own <- facts j@"facts"; do none <- or_else false read_flag j@"empty";
    Some {| derived := first; claimed := own; empty := none |}.

  (** At step 0 the only cell takes the [whole] region's enclosure. The move to step k lasts [time]. *)
  Definition read_cell (fault : bool) (k : nat) (time : number) (whole : option enclosure) (j : json) : option cell_record :=
    let enclosed := when (timed F && (0 <? k)%nat) ["enclosure"] in
    do own <- (if has_cases F fault
               then check fields j ("cases" :: enclosed) ["merges"]; read_list (nullable (read_case [] ["derived"])) j@"cases"
               else do c <- read_case enclosed (newer_keys ("derived" :: when (negb (timed F || bounds_by_row St)) ["sieve"; "around"])) j; Some [Some c]);
    do E <- if_present (read_enclosure F time None) j@"enclosure"; do ms <- or_else [] (read_list (read_merge n)) j@"merges";
    do parts <- if_present (read_divisions read_sifted) j@"sieve"; do smaller <- if_present (read_part true) j@"around";
    Some {| own_enclosure := newer E whole; case_records := own; merges := ms; sieve := parts; around := smaller |}.

  Definition read_norm (j : json) : option norm_record :=
    let gain := read_matrix n (length (noise St)) in
    check fields j ["P"; "rate"; "gains"; "readout"] [];
    do P <- nullable (read_matrix n n) j@"P"; do gamma <- read_number j@"rate"; do Ks <- read_list gain j@"gains"; do G <- gain j@"readout";
    check match P with Some P => forallb (fun i => same (nth i P []) (map (fun row => nth i row zero) P)) (seq 0 n) | None => true end;
    Some {| shape := P; rate := gamma; gains := Ks; readout := G |}.

  (** The step k of the region r. The move to it lasts [time]. Without a period, an enclosure serves that move only. *)
  Definition read_step (r : region) (size k : nat) (time : number) (L : limits) (j : json) : option step_record :=
    let fault := if earlier r then true else false in
    let first := (k =? 0)%nat in
    let joint := third_format F && is_joint j in
    check fields j (["region"; "cells"] ++ when (first && periodic && negb joint) ["enclosure"])
                   (when (negb joint) ["claims"] ++ when (negb first) ["divide"] ++ when (third_format F) ["set"]
                    ++ when (first && periodic) ["enclosure"]
                    ++ newer_keys ("norms" :: when (continuous St) ["expansions"])
                    ++ when (fault && continuous St && xorb first (timed F)) ("earlier" :: when (any_instant St) ["onset"]));
    do E <- if_present read_periodic j@"enclosure"; do before <- if_present (read_enclosure F time None) j@"earlier";
    do switching <- if_present (read_onset F r time) j@"onset";
    do parts <- if_present (read_divisions (read_part (negb joint))) j@"divide";
    do own <- (if joint then Some [] else read_list (read_cell fault k time E) j@"cells");
    do lifted <- (if joint then read_list (read_joint F fault size) j@"cells" else Some []);
    do new <- or_else [] (read_list read_norm) j@"norms";
    do requests <- or_else [] (read_list (read_request F)) j@"expansions";
    let expired := (check timed F; Some no_enclosure) in
    Some {| new_expansions := requests; whole_enclosure := E; earlier_record := newer before expired; onset_record := newer switching expired;
            divisions := parts; cell_records := own; joint_records := (check joint; Some lifted); new_norms := new; least_limits := L;
            cites_a_priori := existsb (fun f => uses_a_priori (snd f)) (flat_map facts_in own ++ flat_map joint_claims (flat_map of_cases lifted)) |}.

  (** The limits that some norms need. They limit no output if no gain or readout uses one, and none that no proof can use. *)
  Definition needed_limits (L : limits) (all : list norm_record) : limits :=
    let is_used := existsb (fun norm => negb (forallb (forallb all_zero) (readout norm :: gains norm))) all in
    let usable := seen St L in
    {| on_inputs := on_inputs L;
       on_outputs := map (fun i => check is_used; do _ <- nth i usable None; nth i (on_outputs L) None) (seq 0 (length (on_outputs L))) |}.

  Definition read_bounds (L : limits) (j : json) : option bounds_record :=
    check fields j ["norms"; "bounds"] []; do own <- read_list read_norm j@"norms"; do v <- read_vector n j@"bounds";
    Some {| under := needed_limits L own; by_norms := own; sizes := v |}.

  Definition read_witness (fault : bool) (samples : nat) (j : json) : option witness :=
    let count := match initial St with Rows _ => 0%nat | Vertices count _ => count | Zonotope _ G => length (hd [] G) end in
    check fields j (["x0"; "p"; "d"] ++ when (0 <? count)%nat ["weights"] ++ when (continuous St) ["bits"])
                   ("slices" :: when fault ["onset"] ++ when (0 <? most_outliers St)%nat ["outliers"]
                    ++ when (continuous St && any_instant St && holds_key j "onset") ["early"]);
    do slices <- or_else 1%nat (read_slices F) j@"slices"; do early <- if_present read_number j@"early";
    do bits <- (if continuous St && (1 <? samples)%nat then read_between 64 8192 j@"bits" else Some 0%nat);
    do x <- read_vector n j@"x0"; do w <- or_else [] (read_vector count) j@"weights";
    do p <- read_list (read_vector (length (parameter_names F))) j@"p"; do d <- read_matrix (pred samples) (slices * length (disturbance St)) j@"d";
    do out <- or_else [] (read_list (read_index samples)) j@"outliers"; do when <- if_present (read_index samples) j@"onset";
    check ((0 <? length p) && existsb (Nat.eqb (length p)) [1; pred samples; samples])%nat;
    Some {| first_state := x; weights := w; values := p; pushes := d; left_out := out; sets_in := when;
            early_share := early; witness_slices := slices; witness_unit := power_of_two bits |}.
End Readers.

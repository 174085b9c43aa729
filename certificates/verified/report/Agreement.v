(** Holds summary.json against the verdicts. A key may be absent; the figures about norms and enlargements are not compared. *)

From Svo Require Export Scope Tally.

Definition agrees {A} (read : json -> option A) (test : A -> bool) (j : json) :=
  match j with JEnd => true | _ => match read j with Some a => test a | None => false end end.

Fixpoint all_pairs {A B} (test : A -> B -> bool) (l : list A) (m : list B) :=
  match l, m with [], [] => true | a :: l, b :: m => test a b && all_pairs test l m | _, _ => false end.

Definition same_option {A B} (test : A -> B -> bool) (a : option A) (b : option B) :=
  match a, b with Some a, Some b => test a b | None, None => true | _, _ => false end.

Definition is_count (n : nat) := agrees read_count (Nat.eqb n).
Definition is_step (k : option nat) := agrees (nullable read_count) (same_option Nat.eqb k).
Definition is_flag (b : bool) := agrees read_flag (Bool.eqb b).
Definition is_vector (v : option (list number)) := agrees (nullable (read_list read_number)) (same_option same v).
Definition same_box := all_pairs (fun a b : number * number => eqb (fst a) (fst b) && eqb (snd a) (snd b)).

Definition status (v : verdict) (t : tally) : string :=
  if discarded v then "discarded" else if stopped t then "undecided" else if explained v then "explained" else "not discarded".

(** The ranges of the parameters must hold every box that is left. *)
Definition ranges_hold (F : layout) (v : verdict) (j : json) :=
  match boxes_left v with
  | [] => agrees Some (fun j => fields j [] []) j
  | boxes => agrees (fun j => check fields j (parameter_names F) []; map_all (fun name => read_interval j@name) (parameter_names F))
                    (fun ranges => forallb (fun b => contained b ranges) boxes) j
  end.

(** Some witness must reach as far as each end that is given. *)
Definition ends_reached (F : layout) (v : verdict) (j : json) :=
  let are_reached i ends :=
    existsb (fun p => leb (nth i p zero) (nth 0 ends zero)) (attained v) && existsb (fun p => leb (nth 1 ends zero) (nth i p zero)) (attained v) in
  agrees (fun j => check fields j (parameter_names F) []; map_all (fun name => read_vector 2 j@name) (parameter_names F))
         (all_pairs are_reached (seq 0 (length (parameter_names F)))) j.

Definition bounds_hold (v : verdict) (j : json) :=
  agrees Some (fun j => fields j [] ["relative"; "absolute"; "proved"; "printed"; "norm"; "rate"; "radius"; "largest_epsilon"; "uses_outputs"; "bounds"]) j &&
  match bounds v with
  | Some (_, sizes) =>
      is_flag true j@"proved" && agrees (read_vector (length sizes)) (fun said => at_least said sizes) j@"bounds"
      && agrees read_number (fun radius => forallb (fun size => leb size radius) sizes) j@"radius"
  | None => is_flag false j@"proved" && negb (holds_key j "bounds" || holds_key j "radius")
  end.

(** An audited set's step, stage and verdict. *)
Definition audit_entry := (nat * stage * finding)%type.

Definition is_entry (j : json) (own : audit_entry) : bool :=
  let '(k, its_stage, its_finding) := own in
  fields j ["k"; "stage"; "verdict"] [] && is_count k j@"k"
  && is_text j@"stage" match its_stage with BeforeMeasurement => "before" | AfterMeasurement => "after" end
  && is_text j@"verdict" match its_finding with IsSound => "sound" | IsUnsound => "unsound" | IsUndecided => "undecided" end.

Definition is_decided (own : audit_entry) := match snd own with IsUndecided => false | _ => true end.

(** Whether it is a separation's tests that have discarded a region. *)
Definition is_discarded_by_tests (m : machine) (v : verdict) : bool :=
  match discarded v with Some k => is_tested_out (its_checks m) k (about v) | None => false end.

(** [passes] tells what has been passed over. *)
Definition region_agrees (F : layout) (m : machine) (passes : string -> bool) (j : json) (v : verdict) (t : tally) (audit : list audit_entry) :=
  let St := says (head F) in
  let box := if discarded v then None else last_box t in
  let going := if stopped t then false else if discarded v then false else true in
  let known := if going then outliers v else [] in
  fields j ["name"; "discarded_at"]
    (["status"; "covers_plant"; "stopped_at"; "first_unproved"; "true_state_lost_at"; "steps"; "unproved_sets"; "true_states_inside";
      "lower"; "upper"; "boundedness"; "notes"] ++ when (0 <? length audit)%nat ["audit"] ++ when (passes the_loop) ["controller"]
     ++ when (first_format F) ["boundedness_covers"] ++ when (0 <? sets_omitted t)%nat ["sets"] ++ when (0 <? smoothed_seen t)%nat ["smoothed"]
     ++ when (constant St) ["cells"; "parameters"; "reached"] ++ when (0 <? most_outliers St)%nat ["outliers"]
     ++ when (is_fault F (name (about v))) ["after"; "onset"] ++ when (is_discarded_by_tests m v) ["discarded_by"])
  && is_text j@"name" (name (about v)) && is_step (discarded v) j@"discarded_at" && is_step (stopped t) j@"stopped_at"
  && agrees read_text (String.eqb (status v t)) j@"status" && agrees read_text (String.eqb "separation") j@"discarded_by"
  && agrees (fun said => do other <- read_text said; find (fun r => String.eqb (name r) other) (regions St))
            (fun r => same_option same_box (earlier (about v)) (Some (range r))) j@"after"
  && is_flag true j@"covers_plant" && is_count (sets_seen t + sets_omitted t) j@"steps" && is_count (sets_seen t) j@"sets"
  && is_count (smoothed_seen t) j@"smoothed" && agrees (read_list Some) (fun said => all_pairs is_entry said audit) j@"audit"
  && is_count (unproved t) j@"unproved_sets" && is_step (first_unproved t) j@"first_unproved"
  && is_count (truths_inside t) j@"true_states_inside" && is_step (truth_lost t) j@"true_state_lost_at"
  && is_vector (option_map (map fst) box) j@"lower" && is_vector (option_map (map snd) box) j@"upper"
  && agrees (read_list (read_list read_interval)) (all_pairs same_box (boxes_left v)) j@"cells" && ranges_hold F v j@"parameters"
  && agrees (read_list read_count) (fun said => (length said =? length known)%nat && forallb (fun k => existsb (Nat.eqb k) said) known) j@"outliers"
  && agrees (nullable (read_list read_count))
            (same_option (fun '(first, final) => all_pairs Nat.eqb [first; final]) (check going; onset_within v)) j@"onset"
  && ends_reached F v j@"reached"
  && (among (skipped t) old_bounds || bounds_hold v j@"boundedness").

(** An output has a limit if and only if a proof could rest on it. *)
Definition limits_agree (F : layout) (p : place) (j : json) :=
  let usable := seen (says (head F)) (limits_at F p (largest_inputs p)) in
  let own := map (fun i => do _ <- nth i usable None; nth i (largest_outputs p) None) (seq 0 (length (largest_outputs p))) in
  agrees Some (fun j => fields j ["inputs"; "outputs"] []) j && agrees (read_list read_number) (same (largest_inputs p)) j@"inputs"
  && agrees (read_list (nullable read_number)) (all_pairs (same_option eqb) own) j@"outputs".

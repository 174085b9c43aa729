(** The checker of a closed loop, with the rules for a discrete and for a continuous plant. The driver hands each line
    to [feed_all], and asks Main.v's [wanted] about the [observers]. *)

From Svo Require Export LoopFlow LoopMain.

(** An enclosure of one input sample. It has one slice, and cites no expansion. *)
Definition read_enclosed_model (F : layout) (P : loop_plant) (b : box) (j : json) : option linear_model :=
  let read := read_affine (plant_order P) (plant_order P) (actuators P) (length (disturbance_bounds P)) in
  let least := if forallb (fun side => eqb (fst side) (snd side)) b then 0%Z else 1%Z in
  check fields j ["degree"; "slices"; "pieces"; "remainder"] [];
  do _ <- read_between 1 1 j@"slices"; do degree <- read_between least 16 j@"degree"; do rest <- read j@"remainder";
  do parts <- read_list (fun part =>
                check fields part ["box"; "points"] [];
                do own <- read_exactly (length (parameter_names F)) read_interval part@"box";
                do all <- read_list read part@"points"; Some (own, all)) j@"pieces";
  check (Z.of_nat (length (flat_map snd parts)) <=? most)%Z; enclosed_loop_model P b degree parts rest.

Definition rules_for (F : layout) (P : loop_plant) : plant_rules :=
  {| model_for b j := if sample_time P then read_enclosed_model F P b j@"enclosure" else corner_loop_model P b;
     spans_for := spans_over P |}.

(** They are sound. *)
Lemma rules_for_hold F P : rules_hold P (input_move P) (part_move P) (rules_for F P).
Proof.
  split; [|exact (spans_over_sound P)]; cbn [rules_for model_for]; intros b j own Model.
  destruct (sample_time P) eqn:Sampled.
  - unfold read_enclosed_model in Model; destruct fields; [|discriminate].
    do 2 (destruct read_between; [|discriminate]).
    destruct read_affine; [|discriminate]; destruct read_list; [|discriminate]; destruct Z.leb; [|discriminate].
    exact (enclosed_loop_model_sound _ _ _ _ _ _ Model).
  - exact (corner_loop_model_sound _ _ _ Sampled Model).
Qed.

Definition feed_all := feed_whole rules_for.

(** If the checker accepts the lines, the observers' verdicts are correct, and so is any verdict on a loop. *)
Definition whole_is_correct := conj (observers_correct rules_for) (accepted_loop_is_correct rules_for rules_for_hold).

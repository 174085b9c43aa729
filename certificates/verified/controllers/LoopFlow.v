(** A continuous plant in a loop: its enclosure over an input sample, and its expansions over the parts of one. *)

From Svo Require Import ControlPoints.
From Svo Require Export HeldInputs Between.

Section Flow.
  Variable P : loop_plant.
  Let n := plant_order P.
  Let m := actuators P.
  Let W := held_drive P.

  (** The length of an input sample. *)
  Definition input_time : option number :=
    do T <- sample_time P; check (0 <? loop_rate P)%nat && can_be_held P; Some (mul T (one_in (loop_rate P))).

  (** That is what it is. *)
  Lemma input_time_spec h : input_time = Some h ->
    can_be_held P = true /\ exists T, sample_time P = Some T /\ value h = T / INR (loop_rate P).
  Proof.
    unfold input_time; intro Time; destruct (sample_time P) as [T|]; [|discriminate].
    destruct (_ && _) eqn:Test; [injection Time as <-; apply andb_prop in Test as [Rate%Nat.ltb_lt Held]|discriminate].
    split; [exact Held|]; exists T; now rewrite value_mul, value_one_in.
  Qed.

  (** * The model over a box, from pieces with their control points, and one remainder *)

  Definition enclosed_loop_model (b : box) (degree : nat) (parts : list (box * list affine)) (rest : affine) :
    option linear_model :=
    do h <- input_time;
    let all := flat_map snd parts in
    check divides (map fst parts) b && have_inputs P (rest :: all);
    do _ <- map_all (fun '(part, own) =>
              do X <- expand W (held_plant P) part (h, h) degree 1;
              piece_check W (held_plant P) X h part degree (map (as_inputs P) own) (as_inputs P rest) []) parts;
    linear_part P all rest.

  (** It holds every move over an input sample. *)
  Theorem enclosed_loop_model_sound b degree parts rest own : enclosed_loop_model b degree parts rest = Some own ->
    models P (input_move P) b own.
  Proof.
    unfold enclosed_loop_model, input_move; intros Model p x u d x' Within Moves.
    destruct input_time as [h|] eqn:Time; [|discriminate].
    apply input_time_spec in Time as (Held & T & Sampled & Length); rewrite Sampled, <- Length in Moves.
    destruct (_ && _) eqn:Test in Model; [apply andb_prop in Test as [Cover Inputs]|discriminate].
    destruct map_all eqn:Checks; [|discriminate].
    destruct (divides_sound _ _ _ Cover Within) as (? & ([part vertices] & <- & Listed)%in_map_iff & Inside).
    destruct (map_all_in _ _ _ _ Checks Listed) as (passed & Check & _).
    destruct expand as [X|] eqn:Expanded; [apply expand_sound in Expanded as [Expansion Slices]|discriminate].
    apply (linear_part_sound _ _ _ _ _ _ _ _ Model); intros k _.
    destruct (piece_check_sound _ _ _ (resembles_itself W) _ _ _ _ _ _ _ zeros _ _ _ _ Expansion Check
                ltac:(now rewrite Slices) Inside (held_motion _ _ _ _ _ _ _ k Held Moves)) as (other & z & _ & Hull & Near).
    exists (fun i => magnified k x' i - z i); split.
    - intros i _; eapply Rle_trans; [apply Near|right].
      replace (magnitudes (stack _ _ _)) with (stack m (magnitudes (magnified k u)) (magnitudes (magnified k d))).
      + now rewrite (apply_as_inputs _ _ _ _ _ _ _ Inputs) by now left.
      + extensionality j; unfold magnitudes, stack, m; now destruct (j <? _)%nat.
    - intros f Linear; destruct (hull_extreme _ _ f Hull Linear)
        as (? & (? & (M & <- & Vertex)%in_map_iff & ->) & Extreme).
      assert (InAll : In M (flat_map snd parts)) by (apply in_flat_map; eauto).
      rewrite (apply_as_inputs _ _ _ _ _ _ _ Inputs) in Extreme by now right.
      exists M; split; [exact InAll|].
      rewrite (linear_sum f z (fun i => magnified k x' i - z i) (magnified k x') Linear) by (intro; ring); lra.
  Qed.

  (** * The expansions between the samples, in degree 3 and with 80 bits *)

  Definition span_unit := power_of_two 80.
  Let U := IZR (Zpos span_unit).
  Let width := model_width P.

  (** A grid as numbers, without the offset's column. *)
  Definition span_matrix (G : grid) : matrix :=
    tabulate n (fun i => tabulate width (fun j => from_units span_unit (nth j (nth i G []) 0%Z))).

  Definition span_of (X : taylor) : span :=
    {| span_terms := map (fun term => span_matrix (snd term)) (taylor_terms X); span_error :=
      span_matrix (taylor_error X) |}.

  (** A row of it, in units. *)
  Lemma times_span_matrix G w i : (i < n)%nat ->
    times (span_matrix G) w i * U = total width (fun j => grid_at i j G * w j).
  Proof.
    intro Index; unfold times, span_matrix; rewrite nth_tabulate, dot_total by exact Index.
    unfold tabulate at 1; rewrite map_length, seq_length, Rmult_comm, <- total_scaled.
    apply total_ext; intros j Column; rewrite vector_tabulate, value_from_units by exact Column.
    change (grid_at i j G) with (IZR (nth j (nth i G []) 0%Z)); unfold U; field.
    apply Rgt_not_eq, denominator_positive.
  Qed.

  (** The polynomial's value at δ is a combination of its terms. *)
  Lemma polynomial_combination delta w all : in_unit_cube delta ->
    exists y, is_combination (map (fun term => span_matrix (snd term)) all) w y /\
      forall i, (i < n)%nat -> y i * U = total width (fun j => terms_at (grid_at i j) delta all * w j).
  Proof.
    intro Cube; induction all as [|[a G] all (rest & Combination & Value)]; cbn [map snd is_combination terms_at].
    - exists zeros; split; [reflexivity|]; intros i _; rewrite total_scaled; unfold zeros; ring.
    - exists (fun i => monomial a delta * times (span_matrix G) w i + rest i); split.
      + exists (monomial a delta), rest; auto using monomial_size.
      + intros i Index; rewrite Rmult_plus_distr_r, Rmult_assoc, times_span_matrix, Value by exact Index.
        generalize width; intro count; induction count as [|count IH]; cbn [total]; [|rewrite <- IH]; ring.
  Qed.

  (** A sum over the sampled plant's columns is one over (x, u, d), and the offset's term. *)
  Lemma sum_of_columns (row x w other v : vector) k : (forall j, stack n x w j = k * v j) ->
    sum_to (sampled_width W 1) (fun j => row j * sampled_columns W 1 x w other j)
      = k * total width (fun j => row j * v j) + row width.
  Proof.
    intro Scaled; replace (sampled_width W 1) with (S width) by (unfold sampled_width, width, model_width; cbn; lia).
    change (sum_to (S width) ?f) with (total width f + f width); rewrite <- total_scaled.
    unfold sampled_columns, FlatMatrices.columns, appended;
      cbn [W held_drive state_count input_rate input_count push_count push_bounds length].
    unfold width, model_width; fold n; f_equal.
    - apply total_ext; intros j Column; specialize (Scaled j); unfold stack in Scaled.
      destruct (Nat.ltb_spec j n); [|rewrite (proj2 (Nat.ltb_lt _ _)) by lia]; rewrite Scaled; ring.
    - rewrite !(proj2 (Nat.ltb_ge _ _)) by lia; ring.
  Qed.

  (** A move for a time that the expansion stands for is in its span. The offset's column is scaled away. *)
  Lemma span_of_sound sides X delta tau p x u d x' : can_be_held P = true ->
    sampled_plant W (held_plant P) span_unit sides 3 1 false = Some X -> stands_for (held_plant P) sides delta tau p ->
      0 < tau ->
    lasts P tau p x u d x' -> in_span n (span_of X) (drivers P x u d) x'.
  Proof.
    intros Held Sampled Stands Positive Moves; set (w := drivers P x u d).
    destruct (polynomial_combination delta w (taylor_terms X) (proj1 Stands)) as (y & Combination & Value).
    exists y; split; [exact Combination|]; intros i Index; cbn [span_of span_error].
    assert (Unit : 0 < U) by apply denominator_positive.
    rewrite terms_dot; eapply Rle_trans; [|apply (dot_magnitudes _ (magnitudes w)); intro; right; apply Rabs_Rabsolu].
    fold (times (span_matrix (taylor_error X)) (magnitudes w) i); apply (Rmult_le_reg_r U _ _ Unit).
    rewrite times_span_matrix, <- (Rabs_pos_eq U) at 1 by (exact Index || lra); rewrite <- Rabs_mult.
    apply Rminus_le, (scaled_away _ (error_entry X i width + Rabs (polynomial_entry delta X i width))); intros k Scale.
    destruct (sampled_plant_sound W _ _ _ _ _ _ _ _ _ _ _ _ Sampled Stands Positive
      (held_motion _ _ _ _ _ _ _ k Held Moves))
      as (other & _ & Predicts).
    specialize (Predicts i Index); unfold charged_sizes in Predicts.
    rewrite (sum_of_columns _ _ _ _ w k), (sum_of_columns _ _ _ _ (magnitudes w) k) in Predicts.
    - unfold polynomial_entry at 1, error_entry at 1, magnified in Predicts; rewrite <- (Value i Index) in Predicts;
        fold U in Predicts.
      pose proof (proj1 (abs_between _ _) (Rle_refl (Rabs (polynomial_entry delta X i width)))) as Offset.
      apply abs_between in Predicts; unfold Rabs at 1; destruct Rcase_abs; lra.
    - intro j; unfold w, drivers, magnitudes, stack, magnified; fold n.
      destruct (j <? n)%nat; [|destruct (_ <? _)%nat]; rewrite Rabs_mult, (Rabs_pos_eq k); lra.
    - intro j; unfold w, drivers, stack, magnified; fold n.
      destruct (j <? n)%nat; [|destruct (_ <? _)%nat]; reflexivity.
  Qed.

  (** 1 + 4 h ‖A‖∞ at the box's lowest corner. It is only a proposal. *)
  Definition spans_wanted (h : number) (b : box) : option Z :=
    do sides <- sides_for (held_plant P) (h, h) (map (fun side => (fst side, fst side)) b);
    do X <- plant_exponent W (held_plant P) sides 0; Some (1 + units_below 4 (exact_norm n n X))%Z.

  Definition spans_over (most : nat) (b : box) : option (list span) :=
    do h <- input_time; do wanted <- spans_wanted h b;
    let count := S (pred (Nat.min most (Z.to_nat wanted))) in
    let instant i := mul (counted i) (mul h (one_in count)) in
    map_all (fun i => do sides <- sides_for (held_plant P) (instant i, instant (S i)) b;
                      option_map span_of (sampled_plant W (held_plant P) span_unit sides 3 1 false)) (seq 0 count).

  (** Each instant is in one of the spans. *)
  Lemma in_some_span length tau count : 0 < tau <= INR count * length ->
    exists i, (i < count)%nat /\ INR i * length <= tau <= INR (S i) * length.
  Proof.
    induction count as [|count IH]; intro Range; [cbn in Range; lra|].
    destruct (Rle_lt_dec tau (INR count * length)) as [Earlier|Last].
    - destruct IH as (i & Index & Inside); [lra|]; exists i; split; [lia|exact Inside].
    - exists count; split; [lia|lra].
  Qed.

  (** So they hold every move over a part of an input sample. *)
  Theorem spans_over_sound most b all : spans_over most b = Some all -> spans_hold P (part_move P) b all.
  Proof.
    unfold spans_over; intros Spans p x u d x' Within (T & tau & Sampled & Range & Moves).
    destruct input_time as [h|] eqn:Time; [|discriminate]; destruct spans_wanted; [|discriminate].
    apply input_time_spec in Time as (Held & ? & Same & Length); rewrite Sampled in Same; injection Same as <-.
    set (count := S (pred _)) in Spans; assert (Count : (0 < count)%nat) by apply Nat.lt_0_succ; clearbody count.
    destruct (in_some_span (h * / INR count) tau count) as (i & Index & Inside).
    { replace (INR count * _) with (value h) by (field; apply not_0_INR; lia); lra. }
    destruct (map_all_in _ _ _ i Spans ltac:(apply in_seq; lia)) as (own & Span & Listed).
    destruct sides_for as [sides|] eqn:Sides; [|discriminate].
    destruct sampled_plant as [X|] eqn:Expanded; [injection Span as <-|discriminate].
    destruct (stood_for _ _ _ _ _ tau p Sides) as (delta & Stands); [|exact Within|].
    { now rewrite !value_mul, !value_counted, value_one_in. }
    exists (span_of X); split; [exact Listed|].
    exact (span_of_sound _ _ _ _ _ _ _ _ _ Held Expanded Stands (proj1 Range) Moves).
  Qed.
End Flow.

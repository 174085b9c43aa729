(** The sampled plant [A B L offset] as a Taylor model, from one of its exponent. This is plant/enclosure.py's
    `sampled`. *)

From Svo Require Export TaylorExp FlatMatrices.

(** A polynomial in δ with exact matrices as coefficients, and a bound on its error. *)
Record exact_model := { exact_terms : list (multi_index * matrix); exact_error : matrix }.

Definition exact_holds (delta : vector) (X : exact_model) (M : real_matrix) : Prop :=
  forall i j, Rabs (M i j - terms_at (number_at i j) delta (exact_terms X)) <= number_at i j (exact_error X).

(** The first n rows of X / count in fixed point, as a w × w model. Each term loses less than one unit. *)
Definition in_fixed_point (unit : positive) (n w count : nat) (X : exact_model) : taylor :=
  let share := one_in count in
  let part round i j M := if (i <? n)%nat then round unit (mul (number_in i j M) share) else 0%Z in
  let lost := Z.of_nat (length (exact_terms X)) in
  {| taylor_terms := map_terms (fun M => grid_table w w (fun i j => part units_below i j M)) (exact_terms X);
     taylor_error := grid_table w w (fun i j => (lost + part units_above i j (exact_error X))%Z) |}.

(** A bound on an entry, and on the norm, anywhere in the cube. *)
Definition exact_size (X : exact_model) (i j : nat) : number :=
  fold_right (fun term => add (abs (number_in i j (snd term)))) (number_in i j (exact_error X)) (exact_terms X).
Definition exact_norm (n w : nat) (X : exact_model) : number :=
  largest_size (fun i => number_sum w (exact_size X i)) (seq 0 n).

(** What a free disturbance adds to the error of the c columns from [from] on: ∫ |f - mean f| with f = exp(A τ) L.
    That is at most half the slice times the variation of f, and at most 2 ∫ |f|. *)
Definition free_room (unit : positive) (degree w from c : nat) (M mean : taylor) : grid :=
  let size := taylor_size M in
  let area := taylor_times unit degree w w w mean size in
  let by_variation := taylor_tail (taylor_over w w (taylor_times unit degree w w w area size) 2) 0 in
  let by_size := taylor_tail (taylor_plus area area) 0 in
  grid_table w w (fun i j =>
    if ((from <=? j) && (j <? from + c))%nat then
      Z.min (nth j (nth i by_variation []) 0%Z) (nth j (nth i by_size []) 0%Z)
    else 0%Z).

(** In each of [count] slices of the period T, the c signals from [from] on act as given. *)
Definition in_slices (free : bool) (T : R) (count from c : nat) (V : R -> vector) (mean size : vector) : Prop :=
  forall s l, (s < count)%nat -> (l < c)%nat ->
    acts_as free (fun t => V t (from + l)%nat) (INR s * (T / INR count)) (INR (S s) * (T / INR count))
      (mean (s * c + l)%nat) (size (s * c + l)%nat).

(** V has the integrals of m inputs that take [rate] values u, of c disturbances with the means d, and of 1. *)
Record carries (m c rate slices : nat) (free : bool) (T : R) (V : R -> vector) (u d size : vector) : Prop := {
  signals_continuous : forall l, continuity (fun t => V t l);
  carries_inputs : in_slices false T rate 0 m V u (magnitudes u);
  carries_pushes : in_slices free T slices m c V d size;
  carries_time : forall t, V t (m + (c + 0))%nat = t }.

Section Sampled.
  Variables (unit : positive) (degree n m c : nat) (X : exact_model).
  Notation q := (m + (c + 1))%nat.
  Notation w := (n + q)%nat.

  (** The exponential over one of [count] equal parts of the period. *)
  Definition flow_over (norm : number) (count : nat) (free : bool) : option taylor :=
    check (0 <? count)%nat;
    let M := in_fixed_point unit n w count X in
    do (E, mean) <- taylor_exponential unit degree w M (units_above 16 (mul norm (one_in count))) free;
    Some (if free then widened E (free_room unit degree w (n + m) c M mean) else E).

  (** B has a block for each input of a sample, and L for each slice. Unless [free], d is held over each slice. *)
  Definition sampled_model (rate slices : nat) (free : bool) : option taylor :=
    let norm := exact_norm n w X in
    do step <- flow_over norm 1 false;
    let flow count free := if (count =? 1)%nat && negb free then Some step else flow_over norm count free in
    do by_input <- flow rate false;
    do by_slice <- flow slices free;
    do B <- stacked unit degree n (n + 0) m rate by_input;
    do L <- stacked unit degree n (n + m) c slices by_slice;
    do drift <- stacked unit degree n (n + (m + c)) 1 1 step;
    Some (beside n n (taylor_part n 0 n step) (beside n (rate * m) B (beside n (slices * c) L drift))).

  Variables (delta : vector) (N : real_matrix) (T : R).
  Hypothesis Cube : in_unit_cube delta.
  Hypothesis Exact : exact_holds delta X (fun i j => T * N i j).
  Notation U := (IZR (Zpos unit)).

  (** Rounding keeps the exponent held. *)
  Lemma fixed_point_holds k count : (0 < count)%nat ->
    taylor_holds unit delta k k (in_fixed_point unit n k count X) (fun i j => T / INR count * padded n N i j).
  Proof.
    intros Count i j Row Column; unfold entry_holds, polynomial_entry, error_entry, padded; simpl.
    rewrite terms_map, (terms_ext _ _ _ _ (fun M => grid_at_table k k _ i j Row Column)), grid_at_table, plus_IZR
      by assumption.
    destruct (i <? n)%nat.
    - assert (Factor : 0 < / INR count * U).
      { apply Rmult_lt_0_compat; [now apply Rinv_0_lt_compat, lt_0_INR|apply denominator_positive]. }
      assert (Rounded : forall M, Rabs (/ INR count * U * number_at i j M
                                        - IZR (units_below unit (mul (number_in i j M) (one_in count)))) <= 1).
      { intro M; pose proof (units_below_spec unit (mul (number_in i j M) (one_in count))) as Floor.
        rewrite value_mul, value_number_in, value_one_in in Floor by exact Count; apply abs_le_iff; lra. }
      apply (terms_rounded _ _ delta (exact_terms X) Cube) in Rounded; rewrite terms_scale in Rounded.
      pose proof (units_above_spec unit (mul (number_in i j (exact_error X)) (one_in count))) as Ceiling.
      rewrite value_mul, value_number_in, value_one_in in Ceiling by exact Count.
      pose proof (abs_mult_le (/ INR count * U) _ (/ INR count * U) _ ltac:(apply abs_le_iff; lra) (Exact i j)) as Near.
      unfold matrix in *; rewrite abs_le_iff in *; lra.
    - rewrite (terms_ext _ (fun M => 0 * number_at i j M)), terms_scale, <- INR_IZR_INZ by (intro; ring).
      pose proof (pos_INR (length (exact_terms X))); apply abs_le_iff; lra.
  Qed.

  (** The bound on an entry holds. *)
  Lemma exact_size_sound i j : Rabs (T * N i j) <= exact_size X i j.
  Proof.
    generalize (Exact i j); generalize (T * N i j); unfold exact_size.
    induction (exact_terms X) as [|[a M] terms IH]; simpl; intros v Near.
    - now rewrite value_number_in, <- (Rminus_0_r v).
    - specialize (IH (v - monomial a delta * number_at i j M) ltac:(rewrite abs_le_iff in *; lra)).
      pose proof (monomial_times a delta (number_at i j M) _ Cube (Rle_refl _)).
      rewrite value_add, value_abs, value_number_in, abs_le_iff in *; lra.
  Qed.

  (** So does the bound on the norm. *)
  Lemma exact_norm_sound count : (0 < count)%nat ->
    norm_within w (fun i j =>
      T / INR count * padded n N i j) (IZR (units_above 16 (mul (exact_norm n w X) (one_in count))) / 16).
  Proof.
    intros Count i _; pose proof (units_above_spec 16 (mul (exact_norm n w X) (one_in count))) as Ceiling.
    rewrite value_mul, value_one_in in Ceiling by exact Count; pose proof (Rinv_0_lt_compat _ (lt_0_INR _ Count))
      as Share.
    apply Rle_trans with (sum_to w (fun j => Rabs (T * padded n N i j) * / INR count)).
    { apply sum_le; intros j _; replace (T / _ * _) with (T * padded n N i j * / INR count) by (unfold Rdiv; ring).
      apply abs_mult_le; [|apply abs_le_iff]; lra. }
    rewrite sum_scale_right; enough (sum_to w (fun j => Rabs (T * padded n N i j)) <= exact_norm n w X) by nra.
    unfold padded; destruct (Nat.ltb_spec i n).
    - eapply Rle_trans; [|apply (largest_size_sound (fun i => number_sum w (exact_size X i)) _ i), in_seq; lia].
      cbv beta; rewrite value_number_sum.
      apply sum_le; intros; apply exact_size_sound.
    - rewrite sum_zero; [apply largest_size_nonneg|intros; now rewrite Rmult_0_r, Rabs_R0].
  Qed.

  (** The room for a free disturbance is at least one of the two bounds on what it does. *)
  Lemma free_room_sound M mean h i j : 0 < h -> taylor_holds unit delta w w M (fun i j => h * padded n N i j) ->
    holds_mean unit w delta (padded n N) mean h -> (i < n)%nat -> (n + m <= j < n + m + c)%nat ->
    let room := grid_at i j (free_room unit degree w (n + m) c M mean) / U in
    let area l := sum_to n (fun k => transition_area n q N h i k * Rabs (N k l)) in
    sum_to n (fun l => area l * Rabs (N l j)) * (h / 2) <= room \/ 2 * area j <= room.
  Proof.
    intros Positive Size%(size_holds_abs Cube) (K & Mean & Area) Row Column room area.
    pose proof (times_holds Cube degree _ _ _ _ _ _ _ Mean Size) as First.
    pose proof (over_holds Cube _ _ _ 2 _ (times_holds Cube degree _ _ _ _ _ _ _ First Size)) as ByVariation.
    pose proof (plus_holds _ _ _ _ _ _ First First) as BySize.
    apply (holds_tail Cube _ _ _ _ i j) in ByVariation, BySize; try lia.
    assert (Product : forall (G : real_matrix) g l, (forall k, (k < n)%nat -> g k <= h * G i k) ->
              sum_to n (fun k => g k * Rabs (N k l)) <= matrix_product w G (fun k l => Rabs (h * padded n N k l)) i l).
    { intros G g l Below; unfold matrix_product.
      rewrite sum_short by (intros; rewrite padded_lower, Rmult_0_r, Rabs_R0 by lia; ring).
      apply sum_le; intros k Range; rewrite padded_upper, Rabs_mult, (Rabs_pos_eq h) by (lra || lia).
      specialize (Below k Range); pose proof (Rabs_pos (N k l)); nra. }
    assert (Once : forall l, area l <= matrix_product w K (fun k l => Rabs (h * padded n N k l)) i l).
    { intro l; apply Product; intros; apply Area; lia. }
    pose proof (denominator_positive unit) as Unit.
    assert (Within : forall x y z, x <= y -> Rabs y * U <= z -> x <= z / U).
    { intros x y z Below Bound; apply Rmult_le_reg_r with U; [exact Unit|].
      replace (z / U * U) with z by (field; lra); pose proof (Rle_abs y); nra. }
    unfold room, free_room; rewrite grid_at_table by lia.
    rewrite (proj2 (Nat.leb_le (n + m) j)), (proj2 (Nat.ltb_lt j _)) by lia; cbn [andb].
    apply Z.min_case; [left; refine (Within _ _ _ _ ByVariation)|right; refine (Within _ _ _ _ BySize)].
    - pose proof (Product _ (fun l => h * area l) j (fun l _ => Rmult_le_compat_l h _ _ (Rlt_le _ _ Positive) (Once l)))
        as Twice.
      rewrite (sum_ext _ _ (fun l => h * (area l * Rabs (N l j)))), sum_scale in Twice by (intros; ring); lra.
    - specialize (Once j); lra.
  Qed.

  (** Y holds E(h), with room for what a signal of this kind does over a slice of that length. *)
  Definition is_flow (free : bool) (h : R) (Y : taylor) : Prop :=
    exists room, holds_with_room (unit := unit) (delta := delta) n q N h Y room /\
      forall k j v a b mean size, (k < n)%nat -> (n <= j < w)%nat -> (free = true -> (n + m <= j < n + m + c)%nat) ->
        continuity v -> b - a = h -> acts_as free v a b mean size ->
        Rabs (slice_effect n q N k j v a b - transition n q N h k j * mean) <= room k j * size.

  Hypothesis Period : 0 < T.

  (** The exponential over a part of the period is such a model. *)
  Lemma flow_over_sound count free Y : flow_over (exact_norm n w X) count free = Some Y ->
    (0 < count)%nat /\ is_flow free (T / INR count) Y.
  Proof.
    unfold flow_over; destruct (Nat.ltb_spec 0 count) as [Count|]; [|discriminate].
    destruct taylor_exponential as [[E mean]|] eqn:Result; [intros [= <-]|discriminate]; split; [exact Count|].
    pose proof (Rdiv_lt_0_compat _ _ Period (lt_0_INR _ Count)) as Positive.
    pose proof (fixed_point_holds w count Count) as Exponent.
    destruct (exponential_holds _ _ _ _ _ Cube _ _ _ _ _ _ Result Positive Exponent (exact_norm_sound count Count))
      as [Holds Mean].
    set (h := T / INR count) in *; clear Result; destruct free.
    - pose proof (fun i j => free_room_sound _ _ h i j Positive Exponent (Mean eq_refl)) as Room; cbv zeta in Room.
      pose proof (denominator_positive unit) as Unit; set (extra := free_room _ _ _ _ _ _ _) in *.
      exists (fun i j => grid_at i j extra / U); split.
      + intros i j Row Column; split.
        * destruct (classic (n + m <= j < n + m + c)%nat) as [Inside|Outside].
          -- assert (Area : forall l, 0 <= sum_to n (fun k => transition_area n q N h i k * Rabs (N k l))).
             { intro l; apply sum_nonneg; intros; apply Rmult_le_pos; [apply area_nonneg; [lia|lra]|apply Rabs_pos]. }
             destruct (Room i j Row Inside) as [Bound|Bound]; [|specialize (Area j); lra].
             eapply Rle_trans; [apply Rmult_le_pos|exact Bound]; [|lra].
             apply sum_nonneg; intros; apply Rmult_le_pos; [apply Area|apply Rabs_pos].
          -- unfold extra, free_room; rewrite grid_at_table by lia.
             destruct (Nat.leb_spec (n + m) j), (Nat.ltb_spec j (n + m + c)); cbn [andb]; (lia || lra).
        * intros e Small; specialize (Holds i j ltac:(lia) Column).
          apply (fun Small => abs_mult_le _ U _ U Small ltac:(apply abs_le_iff; lra)) in Small.
          replace (_ / U * U) with (grid_at i j extra) in Small by (field; lra).
          unfold entry_holds, error_entry, polynomial_entry, transition in *; cbn [widened taylor_terms taylor_error].
          rewrite grid_at_plus, abs_le_iff in *; lra.
      + intros k j v a b mean' size Row Column Inside Continuous Length Acts.
        pose proof (bound_nonneg _ _ (proj1 Acts)) as Sign.
        destruct (Room k j Row (Inside eq_refl)) as [Bound|Bound]; rewrite <- Length in Bound |- *.
        * eapply Rle_trans; [apply free_effect_variation; try eassumption; lra|].
          rewrite <- sum_assoc; apply (Rmult_le_compat_r size _ _ Sign) in Bound; lra.
        * eapply Rle_trans; [apply free_effect_size; try eassumption; lra|now apply Rmult_le_compat_r].
    - exists (fun _ _ => 0); split.
      + intros i j Row Column; split; [lra|]; intros e Zero%abs_le_iff.
        replace e with 0 by lra; rewrite Rplus_0_r; apply Holds; lia.
      + intros k j v a b mean' size Row Column _ Continuous Length [_ Held].
        rewrite (held_effect n q N k j v a b Row Column Continuous ltac:(lra) _ Held), Length; apply abs_le_iff; lra.
  Qed.

  (** So its stack predicts what a group of signals does over the whole period. *)
  Lemma group_predicts count free Y from k Z V mean size : flow_over (exact_norm n w X) count free = Some Y ->
    stacked unit degree n (n + from) k count Y = Some Z -> (from + k <= q)%nat -> (free = true -> from = m /\ k = c) ->
    (forall l, continuity (fun t => V t l)) -> in_slices free T count from k V mean size ->
    predicts unit delta n (count * k) Z mean size
      (fun i => sum_to k (fun l => slice_effect n q N i (n + (from + l)) (fun t => V t (from + l)%nat) 0 T)).
  Proof.
    intros (Count%lt_0_INR & room & Room & Effect)%flow_over_sound Stack Columns Kind Continuous Slices.
    assert (Predicts := stacked_predicts Cube _ n q N _ (n + from) k _ _ _ _ (fun t l =>
      V t (from + l)%nat) mean size Stack
                          ltac:(lia) Room (fun l => Continuous _)).
    replace (INR count * (T / INR count)) with T in Predicts by (field; lra).
    intros i Row; rewrite (sum_ext k _ (fun l => slice_effect n q N i (n + from + l) (fun t => V t (from + l)%nat) 0 T))
      by (intros; now rewrite (Nat.add_assoc n from)).
    apply Predicts; [|exact Row]; intros s l Slice Place; split; [now apply Slices|]; intros j State.
    apply Effect; [exact State|lia|intros Free%Kind; lia|apply Continuous|rewrite S_INR; ring|now apply Slices].
  Qed.

  (** The sampled model predicts the response to any signals of its kind. *)
  Theorem sampled_predicts rate slices free Y V x u d size : sampled_model rate slices free = Some Y ->
    carries m c rate slices free T V u d size ->
    predicts unit delta n (n + (rate * m + (slices * c + 1))) Y (columns n (rate * m) (slices * c) x u d)
      (columns n (rate * m) (slices * c) (magnitudes x) (magnitudes u) size) (response n q N T x V).
  Proof.
    unfold sampled_model; intros Result [Continuous Inputs Pushes Time].
    destruct (flow_over _ 1 false) as [step|] eqn:Step; [|discriminate].
    assert (Shared : forall count free, (if (count =? 1)%nat && negb free then
      Some step else flow_over (exact_norm n w X) count free)
                                        = flow_over (exact_norm n w X) count free).
    { intros count [|]; destruct (Nat.eqb_spec count 1) as [->|]; now simpl. }
    rewrite !Shared in Result; clear Shared.
    destruct (flow_over _ rate false) as [by_input|] eqn:ByInput; [|discriminate].
    destruct (flow_over _ slices free) as [by_slice|] eqn:BySlice; [|discriminate].
    destruct (stacked _ _ _ _ m rate by_input) as [B|] eqn:Gains; [|discriminate].
    destruct (stacked _ _ _ _ c slices by_slice) as [L|] eqn:Pushed; [|discriminate].
    destruct (stacked _ _ _ _ 1 1 step) as [drift|] eqn:Drift; [injection Result as <-|discriminate].
    assert (Power : taylor_holds unit delta n n (taylor_part n 0 n step) (transition n q N T)).
    { destruct (flow_over_sound _ _ _ Step) as (_ & room & Room & _); intros i j Row Column; unfold entry_holds.
      destruct (part_entries delta n 0 n step i j Row Column) as [-> ->].
      destruct (Room i j Row ltac:(lia)) as [Sign Holds]; specialize (Holds 0 ltac:(now rewrite Rabs_R0)).
      now replace (T / INR 1) with T in Holds by (simpl; field); rewrite Rplus_0_r in Holds. }
    assert (Clock : in_slices false T 1 (m + c) 1 V (fun _ => 1) (fun _ => 1)).
    { intros s l _ Place; split; [rewrite Rabs_R1; lra|]; intros t _.
      replace (m + c + l)%nat with (m + (c + 0))%nat by lia; rewrite !Time; ring. }
    intros i Row; eapply abs_le_via;
      [refine (beside_predicts _ _ _ _ _ _ _ _ _ _ _ (holds_predicts _ _ _ _ x Power) _ i Row)|..].
    - eapply beside_predicts; [apply (group_predicts _ _ _ _ _ _ V _ _ ByInput Gains); try eassumption; [lia|easy]|].
      eapply beside_predicts; [apply (group_predicts _ _ _ _ _ _ V _ _ BySlice Pushed); try eassumption; [lia|easy]|].
      apply (group_predicts _ _ _ _ _ _ V _ _ Step Drift); try eassumption; [lia|easy].
    - unfold response, slice_effect; rewrite (sum_split m), (sum_split c); cbn [sum_to]; now rewrite <- !Nat.add_assoc.
    - apply Rle_refl.
  Qed.
End Sampled.

(** The exponential of a Taylor model, by scaling and squaring, and the mean of its magnitude. *)

From Svo Require Export Taylor Exponential.

(** 2^h *)
Fixpoint power_of_two (h : nat) : positive := match h with O => 1%positive | S h => xO (power_of_two h) end.

(** One less than the least K with 16^K K! >= 2 unit. The search has reached [count], whose product is [weight]. *)
Fixpoint series_products (unit : positive) (fuel count : nat) (weight : Z) : option nat :=
  if (2 * Zpos unit <=? weight)%Z then Some count else
  match fuel with
  | O => None
  | S fuel => series_products unit fuel (S count) (weight * 16 * Z.of_nat (S (S count)))
  end.

(** The terms from that K on then add up to at most one unit. *)
Lemma series_products_sound unit found fuel : forall count weight,
  series_products unit fuel count weight = Some found ->
  IZR weight * exp_term (/ 16) (S count) = 1 -> 2 * exp_term (/ 16) (S found) * IZR (Zpos unit) <= 1.
Proof.
  assert (Reached : forall count weight, (2 * Zpos unit <= weight)%Z ->
            IZR weight * exp_term (/ 16) (S count) = 1 -> 2 * exp_term (/ 16) (S count) * IZR (Zpos unit) <= 1).
  { intros count weight Enough%IZR_le Weight.
    rewrite mult_IZR in Enough.
    pose proof (exp_term_nonneg (/ 16) (S count)) as Sign; nra. }
  induction fuel as [|fuel IH]; intros count weight Search Weight; cbn [series_products] in Search.
  - destruct (Z.leb_spec (2 * Zpos unit) weight) as [Enough|_]; [|discriminate].
    injection Search as <-; exact (Reached _ _ Enough Weight).
  - destruct (Z.leb_spec (2 * Zpos unit) weight) as [Enough|_].
    + injection Search as <-; exact (Reached _ _ Enough Weight).
    + apply (IH _ _ Search).
      rewrite exp_term_next, !mult_IZR, <- INR_IZR_INZ, <- Weight.
      field; now apply not_0_INR.
Qed.

Section Exponential.
  Variables (unit : positive) (degree w : nat).
  Notation multiply := (taylor_times unit degree w w w).

  (** The identity, with the one unit of error that rounding a term is charged. *)
  Definition taylor_identity : taylor :=
    {| taylor_terms := [([], grid_table w w (fun i j => if (i =? j)%nat then Zpos unit else 0%Z))];
       taylor_error := grid_table w w (fun _ _ => 1%Z) |}.

  (** I + M / (k + 1) (I + M / (k + 2) (I + ...)), with so many products. *)
  Fixpoint taylor_horner (I M : taylor) (count k : nat) : taylor :=
    match count with
    | O => I
    | S count => taylor_plus I (taylor_over w w (multiply M (taylor_horner I M count (S k))) (Pos.of_succ_nat k))
    end.

  (** exp M for a norm of at most 1/16, with one unit for the terms left out. *)
  Definition small_exponential (count : nat) (M : taylor) : taylor :=
    widened (taylor_horner taylor_identity M count 0) (grid_table w w (fun _ _ => 1%Z)).

  (** exp(2 X) = exp(X)², and mean(2 X) <= (mean(X) + |exp X| mean(X)) / 2, so many times over. *)
  Fixpoint squarings (with_mean : bool) (count : nat) (X mean : taylor) : option (taylor * taylor) :=
    match count with
    | O => Some (X, mean)
    | S count =>
        let mean := if with_mean then taylor_over w w (taylor_plus mean (multiply (taylor_size X) mean)) 2 else mean in
        let X := multiply X X in
        if moderate unit X then squarings with_mean count X mean else None
    end.

  (** exp M, where 16 times the norm of M is at most [sixteenths]; and, if asked, the mean of |exp(τ M)| on [0, 1]. *)
  Definition taylor_exponential (M : taylor) (sixteenths : Z) (with_mean : bool) : option (taylor * taylor) :=
    let halvings := if (sixteenths <=? 0)%Z then 0%nat else Z.to_nat (Z.log2 sixteenths + 1) in
    if (100 <? halvings)%nat then None else
    if (Zpos (power_of_two halvings) <? sixteenths)%Z then None else
    match series_products unit (Z.to_nat (Z.log2 (Zpos unit))) 0 16 with
    | None => None
    | Some count =>
        let small := taylor_over w w M (power_of_two halvings) in
        let mean := if with_mean then taylor_size (small_exponential count (taylor_size small)) else M in
        squarings with_mean halvings (small_exponential count small) mean
    end.

  Variables (delta : nat -> R) (N : real_matrix).
  Hypothesis Cube : in_unit_cube delta.
  Notation holds := (taylor_holds unit delta w w).
  Notation U := (IZR (Zpos unit)).

  (** A model holds a bound on the mean of |exp(s N)| for s from 0 to t. *)
  Definition holds_mean (mean : taylor) (t : R) : Prop :=
    exists K, holds mean K /\ forall i j, (i < w)%nat -> (j < w)%nat -> exp_area w N t i j <= t * K i j.

  (** The identity's model holds it. *)
  Lemma identity_holds : holds taylor_identity identity_matrix.
  Proof.
    intros i j Row Column.
    unfold entry_holds, polynomial_entry, error_entry, identity_matrix; simpl.
    rewrite !grid_at_table by assumption.
    destruct (i =? j)%nat; apply abs_le_iff; lra.
  Qed.

  (** Horner's scheme on a model holds Horner's scheme on the matrix. *)
  Lemma horner_holds M t count : holds M (fun i j => t * N i j) ->
    forall k, holds (taylor_horner taylor_identity M count k) (horner w N t count k).
  Proof.
    intro Holds.
    induction count as [|count IH]; intro k; cbn [taylor_horner horner].
    - apply identity_holds.
    - apply plus_holds; [apply identity_holds|].
      rewrite INR_IZR_INZ.
      now apply (over_holds Cube), (times_holds Cube).
  Qed.

  (** So the series holds the exponential of a small matrix. *)
  Lemma small_exponential_holds M t count : 0 < t -> holds M (fun i j => t * N i j) ->
    norm_within w (fun i j => t * N i j) (/ 16) -> 2 * exp_term (/ 16) (S count) * U <= 1 ->
    holds (small_exponential count M) (exp_at w N t).
  Proof.
    intros Positive Holds Small Enough.
    eapply widened_holds; [apply horner_holds, Holds|].
    intros i j Row Column.
    rewrite grid_at_table by assumption.
    eapply Rle_trans; [|exact Enough].
    apply abs_mult_le.
    - now apply horner_near.
    - pose proof (denominator_positive unit) as Unit.
      apply abs_le_iff; lra.
  Qed.

  (** The size of a model holds s N for every s up to t, so its series bounds each |exp(s N)|, and their mean. *)
  Lemma small_mean_holds M t count : 0 < t -> holds M (fun i j => t * N i j) ->
    norm_within w (fun i j => t * N i j) (/ 16) -> 2 * exp_term (/ 16) (S count) * U <= 1 ->
    holds_mean (taylor_size (small_exponential count (taylor_size M))) t.
  Proof.
    intros Positive Holds Small Enough.
    pose proof (denominator_positive unit) as Unit.
    exists (fun i j => exp_area w N t i j / t).
    split; [|intros i j _ _; apply Req_le; field; lra].
    apply size_holds_tail; intros i j Row Column.
    set (bound := grid_at i j _).
    assert (Sign : 0 <= exp_area w N t i j) by (apply area_nonneg; [exact Row|lra]).
    rewrite Rabs_pos_eq by now apply Rle_mult_inv_pos.
    assert (Area : exp_area w N t i j - exp_area w N 0 i j <= bound / U * (t - 0)).
    { apply area_within; [exact Row|lra|]; intros s Range.
      assert (Smaller : forall i j, Rabs (s * N i j) <= Rabs (t * N i j)).
      { intros k l; rewrite (Rabs_mult t).
        apply abs_mult_le; [rewrite !Rabs_pos_eq|]; lra. }
      apply Rmult_le_reg_r with U; [exact Unit|].
      replace (bound / U * U) with bound by (field; lra).
      apply (holds_tail Cube w w); [|assumption..].
      apply small_exponential_holds.
      - lra.
      - apply (size_holds Cube _ _ _ _ _ Holds Smaller).
      - intros k Inside.
        eapply Rle_trans; [|apply (Small k Inside)].
        apply sum_le; auto.
      - exact Enough. }
    rewrite area_start, !Rminus_0_r in Area.
    replace bound with (bound / U * t / t * U) by (field; lra).
    apply Rmult_le_compat_r; [lra|].
    apply Rmult_le_compat_r; [now apply Rlt_le, Rinv_0_lt_compat|exact Area].
  Qed.

  (** The mean over twice the time. *)
  Lemma doubled_mean_holds X mean t : 0 < t -> holds X (exp_at w N t) -> holds_mean mean t ->
    holds_mean (taylor_over w w (taylor_plus mean (multiply (taylor_size X) mean)) 2) (t + t).
  Proof.
    intros Positive Holds (K & Mean & Area).
    eexists; split.
    - apply (over_holds Cube), plus_holds; [exact Mean|].
      apply (times_holds Cube); [apply (size_holds_abs Cube), Holds|exact Mean].
    - intros i j Row Column; cbv beta.
      eapply Rle_trans; [apply area_doubled; [lra|assumption..]|].
      assert (SecondHalf : sum_to w (fun k => Rabs (exp_at w N t i k) * exp_area w N t k j)
                           <= t * matrix_product w (fun i j => Rabs (exp_at w N t i j)) K i j).
      { unfold matrix_product; rewrite <- sum_scale.
        apply sum_le; intros k Range.
        specialize (Area k j Range Column).
        pose proof (Rabs_pos (exp_at w N t i k)) as Sign; nra. }
      specialize (Area i j Row Column); lra.
  Qed.

  (** Each squaring doubles the time. *)
  Lemma squarings_hold with_mean Y mean' count : forall X mean t, squarings with_mean count X mean = Some (Y, mean') ->
    0 < t -> holds X (exp_at w N t) -> (with_mean = true -> holds_mean mean t) ->
    let t' := IZR (Zpos (power_of_two count)) * t in
    holds Y (exp_at w N t') /\ (with_mean = true -> holds_mean mean' t').
  Proof.
    induction count as [|count IH]; intros X mean t Result Positive Holds Mean; cbn [squarings power_of_two] in *.
    - injection Result as <- <-; rewrite Rmult_1_l; now split.
    - destruct moderate; [|discriminate].
      replace (_ * t) with (IZR (Zpos (power_of_two count)) * (t + t))
        by (rewrite (Pos2Z.inj_xO (power_of_two count)), mult_IZR; ring).
      apply (IH _ _ _ Result); [lra| |].
      + eapply holds_ext; [apply (times_holds Cube); exact Holds|apply exp_sum].
      + intros ->; apply doubled_mean_holds; auto.
  Qed.

  (** If M holds t N, its exponential holds exp(t N), and the mean holds a bound on the mean. *)
  Theorem exponential_holds M sixteenths with_mean X mean t :
    taylor_exponential M sixteenths with_mean = Some (X, mean) ->
    0 < t -> holds M (fun i j => t * N i j) -> norm_within w (fun i j => t * N i j) (IZR sixteenths / 16) ->
    holds X (exp_at w N t) /\ (with_mean = true -> holds_mean mean t).
  Proof.
    (* The number of halvings is only a proposal: the second test is what the proof rests on. *)
    unfold taylor_exponential.
    generalize (if (sixteenths <=? 0)%Z then 0%nat else Z.to_nat (Z.log2 sixteenths + 1)).
    intros halvings Result Positive Holds Norm.
    destruct (100 <? halvings)%nat; [discriminate|].
    destruct (Z.ltb_spec (Zpos (power_of_two halvings)) sixteenths) as [_|Scale%IZR_le]; [discriminate|].
    destruct series_products as [count|] eqn:Enough; [|discriminate].
    apply series_products_sound in Enough; [|unfold exp_term; simpl; lra].
    pose proof (denominator_positive (power_of_two halvings)) as Divisor.
    set (d := IZR (Zpos (power_of_two halvings))) in *.
    assert (Brief : 0 < t / d) by now apply Rdiv_lt_0_compat.
    assert (Scaled : holds (taylor_over w w M (power_of_two halvings)) (fun i j => t / d * N i j)).
    { eapply holds_ext; [apply (over_holds Cube), Holds|].
      intros i j _ _; fold d; cbv beta; field; lra. }
    assert (Small : norm_within w (fun i j => t / d * N i j) (/ 16)).
    { intros i Row; specialize (Norm i Row).
      apply Rmult_le_reg_l with d; [exact Divisor|].
      rewrite <- sum_scale, (sum_ext _ _ (fun j => Rabs (t * N i j))); [lra|].
      intros j _.
      rewrite <- (Rabs_pos_eq d) at 1 by lra.
      rewrite <- Rabs_mult; f_equal; field; lra. }
    replace t with (d * (t / d)) by (field; lra).
    apply (squarings_hold _ _ _ _ _ _ _ Result Brief).
    - now apply small_exponential_holds.
    - intros ->; now apply small_mean_holds.
  Qed.
End Exponential.

(** The exponential exp(t M) of a real w × w matrix, from its power series. *)

From Svo Require Export PowerSeries Integrals.

(** M^k *)
Fixpoint matrix_power (w : nat) (M : real_matrix) (k : nat) : real_matrix :=
  match k with O => identity_matrix | S k => matrix_product w M (matrix_power w M k) end.

(** exp(t M) *)
Definition exp_at (w : nat) (M : real_matrix) (t : R) : real_matrix :=
  fun i j => series_sum (fun k => matrix_power w M k i j) t.

(** ∫_0^t |exp(s M)| ds, entry by entry. *)
Definition exp_area (w : nat) (M : real_matrix) (t : R) : real_matrix :=
  fun i j => integral (fun s => Rabs (exp_at w M s i j)) t.

Section Exponential.
  Variables (w : nat) (M : real_matrix).

  (** No entry of M^k exceeds the k-th power of the norm. *)
  Lemma power_bound a i j : norm_within w M a -> (i < w)%nat -> forall k, Rabs (matrix_power w M k i j) <= 1 * a ^ k.
  Proof.
    intros Norm Row k; rewrite Rmult_1_l.
    revert i Row; induction k as [|k IH]; intros i Row; simpl.
    - unfold identity_matrix.
      destruct (i =? j)%nat; apply abs_le_iff; lra.
    - eapply Rle_trans.
      + apply sum_abs_le; intros l Range.
        apply abs_mult_le; [apply Rle_refl|now apply IH].
      + rewrite sum_scale_right.
        apply Rmult_le_compat_r; [apply (bound_nonneg _ _ (IH i Row))|now apply Norm].
  Qed.

  (** Every matrix has a norm. *)
  Lemma norm_exists : exists a, norm_within w M a.
  Proof.
    exists (sum_to w (fun i => sum_to w (fun j => Rabs (M i j)))); intros i Row.
    apply (sum_term w (fun i => sum_to w (fun j => Rabs (M i j)))); [|exact Row].
    intro; apply sum_nonneg; intros; apply Rabs_pos.
  Qed.

  (** M commutes with its powers. *)
  Lemma power_commutes k j : (j < w)%nat -> forall i, (i < w)%nat ->
    matrix_power w M (S k) i j = sum_to w (fun l => matrix_power w M k i l * M l j).
  Proof.
    intro Column.
    induction k as [|k IH]; intros i Row.
    - simpl; unfold matrix_product.
      now rewrite sum_identity, sum_identity_right.
    - cbn [matrix_power] in *; unfold matrix_product at 1 3.
      rewrite sum_assoc.
      apply sum_ext; intros l Range; now rewrite IH.
  Qed.

  (** exp 0 = I *)
  Lemma exp_start i j : (i < w)%nat -> exp_at w M 0 i j = identity_matrix i j.
  Proof.
    intro Row; destruct norm_exists as [a Norm].
    apply (series_start _ _ _ (power_bound a i j Norm Row)).
  Qed.

  (** The derivative of exp(t M) is M exp(t M). *)
  Theorem exp_derivative i j t : (i < w)%nat ->
    derivative (fun s => exp_at w M s i j) t (sum_to w (fun l => M i l * exp_at w M t l j)).
  Proof.
    intro Row; destruct norm_exists as [a Norm].
    eapply derivative_is; [apply (series_derivative _ _ _ t (power_bound a i j Norm Row))|].
    symmetry; apply (series_combination w (M i) (fun l k => matrix_power w M k l j)).
    intros l Range; apply (series_converges _ _ _ (power_bound a l j Norm Range)).
  Qed.

  (** It is also exp(t M) M. *)
  Theorem exp_derivative_right i j t : (i < w)%nat -> (j < w)%nat ->
    derivative (fun s => exp_at w M s i j) t (sum_to w (fun l => exp_at w M t i l * M l j)).
  Proof.
    intros Row Column; destruct norm_exists as [a Norm].
    eapply derivative_is; [apply (series_derivative _ _ _ t (power_bound a i j Norm Row))|].
    rewrite (sum_ext _ _ (fun l => M l j * exp_at w M t i l)) by (intros; ring).
    unfold exp_at.
    rewrite <- (series_combination w (fun l => M l j) (fun l k => matrix_power w M k i l)).
    - f_equal; extensionality k.
      rewrite power_commutes by assumption.
      apply sum_ext; intros l _; ring.
    - intros l _; apply (series_converges _ _ _ (power_bound a i l Norm Row)).
  Qed.

  (** So it is continuous, and its magnitude has an integral. *)
  Lemma exp_continuous i j : (i < w)%nat -> continuity (fun s => exp_at w M s i j).
  Proof. intro Row; apply (continuous_derivable _ _ (fun t => exp_derivative i j t Row)). Qed.
  Lemma area_derivative i j t : (i < w)%nat -> derivative (fun s => exp_area w M s i j) t (Rabs (exp_at w M t i j)).
  Proof.
    intro Row.
    apply (integral_derivative (fun s => Rabs (exp_at w M s i j))).
    apply continuous_abs, exp_continuous, Row.
  Qed.

  (** The integral starts from 0, and grows. *)
  Lemma area_start i j : exp_area w M 0 i j = 0.
  Proof. apply integral_start. Qed.
  Lemma area_grows i j a b : (i < w)%nat -> a <= b -> exp_area w M a i j <= exp_area w M b i j.
  Proof.
    intros Row Order.
    pose proof (grows_more _ _ _ _ a b (derivative_constant 0) (fun t => area_derivative i j t Row) Order
                  (fun t _ => Rabs_pos _)) as Growth.
    lra.
  Qed.
  Lemma area_nonneg i j t : (i < w)%nat -> 0 <= t -> 0 <= exp_area w M t i j.
  Proof. rewrite <- (area_start i j) at 2; apply area_grows. Qed.

  (** It grows no faster than a bound on the entry. *)
  Lemma area_within i j a b K : (i < w)%nat -> a <= b -> (forall t, a < t < b -> Rabs (exp_at w M t i j) <= K) ->
    exp_area w M b i j - exp_area w M a i j <= K * (b - a).
  Proof.
    intros Row Order Bound; rewrite Rmult_minus_distr_l.
    apply (grows_more _ _ (fun s => K * s) (fun _ => K * 1) a b (fun t => area_derivative i j t Row)); [|exact Order|].
    - intro; apply derivative_scale, derivative_identity.
    - intros t Range; rewrite Rmult_1_r; now apply Bound.
  Qed.

  (** exp((s + t) M) = exp(s M) exp(t M), since exp((s + t - r) M) exp(r M) does not change with r. *)
  Theorem exp_sum s t i j : (i < w)%nat -> (j < w)%nat ->
    exp_at w M (s + t) i j = matrix_product w (exp_at w M s) (exp_at w M t) i j.
  Proof.
    intros Row Column.
    set (mixed := fun r => sum_to w (fun k => exp_at w M (s + t - r) i k * exp_at w M r k j)).
    transitivity (mixed 0); [|transitivity (mixed t)].
    - unfold mixed.
      rewrite Rminus_0_r, <- (sum_identity_right w (exp_at w M (s + t) i) j Column).
      apply sum_ext; intros k Range; now rewrite exp_start.
    - apply no_derivative; intro r; eapply derivative_is.
      + apply (derivative_sum w (fun k r => exp_at w M (s + t - r) i k * exp_at w M r k j)); intros k Range.
        apply derivative_mult; [|now apply exp_derivative].
        now apply (derivative_backwards (fun r => exp_at w M r i k)), exp_derivative_right.
      + (* The two terms of the product rule cancel. *)
        rewrite sum_add, <- sum_assoc, <- sum_add.
        symmetry; apply sum_zero; intros k _; ring.
    - unfold mixed; now replace (s + t - t) with s by ring.
  Qed.

  (** The integral over twice the time: the second half is at most |exp(t M)| times the first. *)
  Lemma area_doubled t i j : 0 <= t -> (i < w)%nat -> (j < w)%nat ->
    exp_area w M (t + t) i j <= exp_area w M t i j + sum_to w (fun k => Rabs (exp_at w M t i k) * exp_area w M t k j).
  Proof.
    intros Sign Row Column.
    set (G := fun s => sum_to w (fun k => Rabs (exp_at w M t i k) * exp_area w M (s - t) k j)).
    assert (Growth : exp_area w M (t + t) i j - exp_area w M t i j <= G (t + t) - G t).
    { apply (grows_more _ _ G (fun s => sum_to w (fun k => Rabs (exp_at w M t i k) * Rabs (exp_at w M (s - t) k j)))
               t (t + t) (fun s => area_derivative i j s Row)); [|lra|].
      - intro s.
        apply (derivative_sum w (fun k s => _ * exp_area w M (s - t) k j)); intros k Range.
        now apply derivative_scale, (derivative_shifted (fun s => exp_area w M s k j)), area_derivative.
      - intros s _.
        replace s with (t + (s - t)) at 1 by ring.
        rewrite exp_sum by assumption.
        apply sum_abs_le; intros k _.
        rewrite Rabs_mult; lra. }
    assert (Start : G t = 0).
    { apply sum_zero; intros k _.
      rewrite Rminus_diag_eq, area_start by reflexivity; ring. }
    rewrite Start in Growth; unfold G in Growth.
    replace (t + t - t) with t in Growth by ring; lra.
  Qed.

  (** Horner's scheme I + t M / (k + 1) (I + t M / (k + 2) (I + ...)), with so many products. *)
  Fixpoint horner (t : R) (count k : nat) : real_matrix :=
    match count with
    | O => identity_matrix
    | S count => fun i j =>
        identity_matrix i j + matrix_product w (fun i j => t * M i j) (horner t count (S k)) i j / INR (S k)
    end.

  (** It is Σ_l k! / (k + l)! (t M)^l. *)
  Lemma horner_sum t j count : forall k i,
    horner t count k i j
    = sum_to (S count) (fun l => matrix_power w M l i j * (t ^ l * INR (fact k) / INR (fact (k + l)))).
  Proof.
    induction count as [|count IH]; intros k i; rewrite sum_head, Nat.add_0_r; cbn [horner matrix_power pow].
    - simpl sum_to; field; apply INR_fact_neq_0.
    - f_equal; [field; apply INR_fact_neq_0|].
      unfold matrix_product, Rdiv at 1.
      rewrite sum_assoc, <- sum_scale_right.
      apply sum_ext; intros m _.
      rewrite IH, <- !sum_scale, <- sum_scale_right.
      apply sum_ext; intros l _.
      rewrite Nat.add_succ_comm, (fact_simpl k), mult_INR.
      field; split; [apply INR_fact_neq_0|now apply not_0_INR].
  Qed.

  (** If the norm of t M is at most 1/16, Horner's scheme with K terms is within 2 · 16^-K / K! of exp(t M). *)
  Theorem horner_near t count i j : norm_within w (fun i j => t * M i j) (/ 16) -> 0 < t -> (i < w)%nat ->
    Rabs (exp_at w M t i j - horner t count 0 i j) <= 2 * exp_term (/ 16) (S count).
  Proof.
    intros Small Positive Row.
    assert (Norm : norm_within w M (/ 16 / t)).
    { intros k Range.
      apply Rmult_le_reg_l with t; [exact Positive|].
      replace (t * (/ 16 / t)) with (/ 16) by (field; lra).
      eapply Rle_trans; [|apply (Small k Range)].
      rewrite <- sum_scale; apply sum_le; intros l _.
      rewrite Rabs_mult, (Rabs_pos_eq t); lra. }
    pose proof (series_remainder _ _ _ (power_bound _ i j Norm Row) t (S count)) as Bound.
    replace (/ 16 / t * Rabs t) with (/ 16) in Bound by (rewrite Rabs_pos_eq by lra; field; lra).
    apply (abs_le_via _ _ _ _ (Bound ltac:(lra))); [|lra].
    (* Horner's scheme is the partial sum. *)
    rewrite horner_sum; f_equal.
    apply sum_ext; intros l _.
    unfold exp_term; simpl; lra.
  Qed.
End Exponential.

(** Power series Σ c_k t^k / k!, whose coefficients grow no faster than a power. *)

From Svo Require Export Calculus.

(** The limit of a sequence, or 0 if it has none. *)
Definition limit_of (u : nat -> R) : R :=
  match ClassicalDedekindReals.sig_not_dec (Cauchy_crit u) with
  | left Cauchy => proj1_sig (R_complete u (NNPP _ Cauchy))
  | right _ => 0
  end.

(** A Cauchy sequence tends to it. *)
Lemma limit_reached u : Cauchy_crit u -> Un_cv u (limit_of u).
Proof.
  intro Cauchy; unfold limit_of.
  destruct ClassicalDedekindReals.sig_not_dec as [Holds|Fails]; [|contradiction].
  apply proj2_sig.
Qed.

(** A bound that holds from some term on holds in the limit. *)
Lemma limit_within u l K centre B : Un_cv u l -> (forall k, (K <= k)%nat -> Rabs (u k - centre) <= B) ->
  Rabs (l - centre) <= B.
Proof.
  intros Tends Bound.
  apply le_epsilon; intros eps Positive.
  destruct (Tends eps Positive) as [N Near].
  specialize (Bound (K + N)%nat ltac:(lia)).
  destruct (Rabs_def2 _ _ (Near (K + N)%nat ltac:(lia))) as [Below Above].
  rewrite abs_le_iff in *; lra.
Qed.

(** t^k / k!, the first K terms of a series, and its sum. *)
Definition exp_term (t : R) (k : nat) : R := t ^ k / INR (fact k).
Definition partial_sum (c : nat -> R) (t : R) (K : nat) : R := sum_to K (fun k => exp_term t k * c k).
Definition series_sum (c : nat -> R) (t : R) : R := limit_of (partial_sum c t).

(** Each term from the one before. *)
Lemma exp_term_next t k : exp_term t (S k) = exp_term t k * t / INR (S k).
Proof.
  unfold exp_term; rewrite fact_simpl, mult_INR, <- tech_pow_Rmult.
  field; split; [apply INR_fact_neq_0|now apply not_0_INR].
Qed.

(** The terms are not negative if t is not. *)
Lemma exp_term_nonneg t k : 0 <= t -> 0 <= exp_term t k.
Proof. intro Sign; apply Rle_mult_inv_pos; [now apply pow_le|apply INR_fact_lt_0]. Qed.

(** They add up to exp t. *)
Lemma exp_terms_tend t : Un_cv (fun K => sum_to K (exp_term t)) (exp t).
Proof.
  (* The library's partial sum E1 counts its terms from 0. *)
  assert (Same : forall K, sum_to (S K) (exp_term t) = E1 t K).
  { unfold E1; induction K as [|K IH].
    - cbn [sum_to sum_f_R0]; unfold exp_term; lra.
    - rewrite tech5, <- IH.
      cbn [sum_to]; unfold exp_term; lra. }
  intros eps Positive.
  destruct (E1_cvg t eps Positive) as [N Near].
  exists (S N); intros [|K] Later; [lia|].
  rewrite Same; apply Near; lia.
Qed.

(** For t <= 1/2 each term is at most half the one before, so those from K on add up to at most twice the first. *)
Lemma exp_terms_halve t K L : 0 <= t <= / 2 -> (K <= L)%nat ->
  sum_to L (exp_term t) - sum_to K (exp_term t) <= 2 * exp_term t K - 2 * exp_term t L.
Proof.
  intros Small Later.
  induction Later as [|L _ IH]; [lra|]; cbn [sum_to].
  enough (Halved : 2 * exp_term t (S L) <= exp_term t L) by lra.
  assert (Next : exp_term t (S L) * INR (S L) = exp_term t L * t).
  { rewrite exp_term_next; field; now apply not_0_INR. }
  rewrite S_INR in Next.
  pose proof (pos_INR L) as Count.
  pose proof (exp_term_nonneg t L (proj1 Small)) as Sign.
  pose proof (exp_term_nonneg t (S L) (proj1 Small)) as NextSign.
  nra.
Qed.

Section Bounded.
  Variables (c : nat -> R) (C a : R).
  Hypothesis Growth : forall k, Rabs (c k) <= C * a ^ k.

  (** The factor in that bound is not negative. *)
  Lemma growth_nonneg : 0 <= C.
  Proof. pose proof (bound_nonneg _ _ (Growth 0)) as Sign; simpl in Sign; lra. Qed.

  (** The exponential series bounds any run of terms. *)
  Lemma partial_sums_apart t r K L : Rabs t <= r -> (K <= L)%nat ->
    Rabs (partial_sum c t L - partial_sum c t K) <= C * (sum_to L (exp_term (a * r)) - sum_to K (exp_term (a * r))).
  Proof.
    intros Size Later; unfold partial_sum.
    induction Later as [|L _ IH]; [apply abs_le_iff; lra|]; cbn [sum_to].
    enough (Term : Rabs (exp_term t L * c L) <= C * exp_term (a * r) L) by (rewrite abs_le_iff in *; lra).
    apply (abs_le_via (t ^ L * / INR (fact L) * c L) _ (r ^ L * / INR (fact L) * (C * a ^ L))); [|reflexivity|].
    - apply abs_mult_le; [apply abs_mult_le|apply Growth].
      + rewrite <- RPow_abs.
        apply pow_incr; split; [apply Rabs_pos|exact Size].
      + rewrite Rabs_pos_eq; [lra|apply Rlt_le, Rinv_0_lt_compat, INR_fact_lt_0].
    - unfold exp_term; rewrite Rpow_mult_distr; lra.
  Qed.

  (** So the partial sums come close to each other, uniformly for |t| <= r. *)
  Lemma partial_sums_close r eps : 0 < eps -> exists N, forall t K L, Rabs t <= r -> (N <= K <= L)%nat ->
    Rabs (partial_sum c t L - partial_sum c t K) <= eps / 2.
  Proof.
    intro Positive.
    pose proof growth_nonneg as Sign.
    (* C + 1 stands in for C, which may be 0. *)
    destruct (exp_terms_tend (a * r) (eps / 4 / (C + 1))) as [N Near]; [repeat apply Rdiv_lt_0_compat; lra|].
    exists N; intros t K L Size Order.
    eapply Rle_trans; [apply (partial_sums_apart t r); [exact Size|lia]|].
    pose proof (Rabs_def2 _ _ (Near K ltac:(lia))) as Shorter.
    pose proof (Rabs_def2 _ _ (Near L ltac:(lia))) as Longer.
    replace (eps / 2) with ((C + 1) * (2 * (eps / 4 / (C + 1)))) by (field; lra).
    nra.
  Qed.

  (** The series converges. *)
  Lemma series_converges t : Un_cv (partial_sum c t) (series_sum c t).
  Proof.
    apply limit_reached; intros eps Positive.
    destruct (partial_sums_close (Rabs t) eps Positive) as [N Near].
    exists N; intros K L First Second; unfold R_dist.
    apply Rle_lt_trans with (eps / 2); [|lra].
    destruct (Nat.le_ge_cases K L) as [Order|Order].
    - rewrite Rabs_minus_sym; apply Near; [lra|lia].
    - apply Near; [lra|lia].
  Qed.

  (** It does so uniformly on any interval. *)
  Lemma series_uniform r : CVU (fun K t => partial_sum c t K) (series_sum c) 0 r.
  Proof.
    intros eps Positive.
    destruct (partial_sums_close r eps Positive) as [N Near].
    exists N; intros K t Later Inside.
    unfold Boule in Inside; rewrite Rminus_0_r in Inside.
    apply Rle_lt_trans with (eps / 2); [|lra].
    apply (limit_within _ _ K _ _ (series_converges t)); intros L Order.
    apply Near; [lra|lia].
  Qed.

  (** What the first K terms leave out, for a small argument. *)
  Lemma series_remainder t K : 0 <= a * Rabs t <= / 2 ->
    Rabs (series_sum c t - partial_sum c t K) <= C * (2 * exp_term (a * Rabs t) K).
  Proof.
    intro Small.
    apply (limit_within _ _ K _ _ (series_converges t)); intros L Later.
    eapply Rle_trans; [apply (partial_sums_apart t _ K L (Rle_refl _) Later)|].
    apply Rmult_le_compat_l; [apply growth_nonneg|].
    pose proof (exp_terms_halve _ K L Small Later) as Halving.
    pose proof (exp_term_nonneg _ L (proj1 Small)) as Sign.
    lra.
  Qed.

  (** At 0 only the first term is left. *)
  Lemma series_start : series_sum c 0 = c 0%nat.
  Proof.
    pose proof (series_remainder 0 1) as Bound.
    rewrite Rabs_R0, Rmult_0_r in Bound.
    specialize (Bound ltac:(lra)); apply abs_le_iff in Bound.
    unfold partial_sum, exp_term in Bound; simpl in Bound; lra.
  Qed.
End Bounded.

(** A series is differentiated term by term. *)
Theorem series_derivative c C a t : (forall k, Rabs (c k) <= C * a ^ k) ->
  derivative (series_sum c) t (series_sum (fun k => c (S k)) t).
Proof.
  intro Growth.
  assert (Room : 0 < Rabs t + 1) by (pose proof (Rabs_pos t) as Sign; lra).
  apply (CVU_derivable (fun K s => partial_sum c s (S K)) (fun K s => partial_sum (fun k => c (S k)) s K)
                       _ _ 0 (mkposreal _ Room)).
  - (* The derivatives converge uniformly around t. *)
    apply (series_uniform _ (C * a) a); intro k.
    rewrite Rmult_assoc; apply (Growth (S k)).
  - (* The partial sums converge. *)
    intros s _ eps Positive.
    destruct (series_converges c C a Growth s eps Positive) as [N Near].
    exists N; intros K Later; apply Near; lia.
  - (* Each has that derivative. *)
    intros K s _; unfold partial_sum.
    eapply derivative_via; [|intro; apply sum_head|symmetry; apply Rplus_0_l].
    apply derivative_plus; [apply (derivative_constant (1 / 1 * c 0%nat))|].
    apply (derivative_sum K (fun k s => exp_term s (S k) * c (S k))); intros k _.
    apply derivative_scale_right.
    eapply derivative_is; [apply derivative_scale_right, derivable_pt_lim_pow|].
    unfold exp_term; rewrite fact_simpl, mult_INR; cbn [pred].
    field; split; [apply INR_fact_neq_0|now apply not_0_INR].
  - unfold Boule; simpl; rewrite Rminus_0_r; lra.
Qed.

(** The sum is linear in the coefficients. *)
Lemma series_combination n weight (c : nat -> nat -> R) t :
  (forall l, (l < n)%nat -> Un_cv (partial_sum (c l) t) (series_sum (c l) t)) ->
  series_sum (fun k => sum_to n (fun l => weight l * c l k)) t = sum_to n (fun l => weight l * series_sum (c l) t).
Proof.
  intro Each; unfold series_sum at 1.
  replace (partial_sum _ t) with (fun K => sum_to n (fun l => weight l * partial_sum (c l) t K)).
  - (* Limits are linear. *)
    set (u := fun K => _); set (total := sum_to n _).
    enough (Tends : Un_cv u total).
    { apply (UL_sequence u); [|exact Tends].
      apply limit_reached, CV_Cauchy; now exists total. }
    assert (Constant : forall v, Un_cv (fun _ => v) v).
    { intros v eps Positive; exists 0%nat.
      intros K _; now rewrite R_dist_eq. }
    subst u total.
    induction n as [|n IH]; cbn [sum_to]; [apply Constant|].
    apply CV_plus; [auto|].
    apply CV_mult; [apply Constant|apply Each; lia].
  - (* So are the partial sums. *)
    extensionality K; unfold partial_sum.
    rewrite (sum_ext n _ (fun l => weight l * sum_to K (fun k => c l k * exp_term t k))).
    + rewrite <- sum_assoc.
      apply sum_ext; intros k _; ring.
    + intros l _; f_equal.
      apply sum_ext; intros k _; ring.
Qed.

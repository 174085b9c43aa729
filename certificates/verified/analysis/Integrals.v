(** Integrals of continuous functions, and ∫ g dv for a smooth g and a continuous v. *)

From Svo Require Export Calculus.

(** A continuous function has a primitive on each interval around 0. *)
Lemma local_primitive f r : continuity f ->
  {F | F 0 = 0 /\ forall t, - Rabs r - 1 <= t <= Rabs r + 1 -> derivative F t (f t)}.
Proof.
  intro Continuous; assert (Order : - Rabs r - 1 <= Rabs r + 1) by (pose proof (Rabs_pos r); lra).
  set (F := primitive Order (FTC_P1 Order (fun t _ => Continuous t))).
  exists (fun t => F t - F 0); split; [ring|]; intros t Range.
  eapply derivative_is; [apply derivative_minus; [now apply RiemannInt_P28|apply derivative_constant]|ring].
Qed.

(** ∫_0^t f. It is 0 unless f is continuous. *)
Definition integral (f : R -> R) (t : R) : R :=
  match ClassicalDedekindReals.sig_not_dec (continuity f) with
  | left Continuous => proj1_sig (local_primitive f t (NNPP _ Continuous)) t
  | right _ => 0
  end.

(** The integral starts from 0. *)
Lemma integral_start f : integral f 0 = 0.
Proof.
  unfold integral; destruct ClassicalDedekindReals.sig_not_dec; [|reflexivity].
  now destruct local_primitive as (F & Start & Slope).
Qed.

(** The fundamental theorem of calculus. The primitives on different intervals agree. *)
Theorem integral_derivative f t : continuity f -> derivative (integral f) t (f t).
Proof.
  intro Continuous; destruct (local_primitive f t Continuous) as (F & Start & Slope).
  pose proof (proj1 (abs_le_iff t _) (Rle_refl _)) as Size.
  apply derivable_pt_lim_locally_ext with F (t - 1) (t + 1); [lra| |apply Slope; lra].
  intros s Range; pose proof (proj1 (abs_le_iff s _) (Rle_refl _)) as Size'.
  unfold integral; destruct ClassicalDedekindReals.sig_not_dec; [|contradiction].
  destruct local_primitive as (G & Start' & Slope'); cbn [proj1_sig].
  destruct (MVT_abs (fun s => F s - G s) (fun c => f c - f c) 0 s) as (c & Change & _).
  - unfold Rmin, Rmax; intros c Between; destruct Rle_dec.
    all: apply derivative_minus; [apply Slope|apply Slope']; lra.
  - rewrite (Rminus_diag_eq (f c)), Rabs_R0, Rmult_0_l in Change by reflexivity.
    apply Req_le, abs_le_iff in Change; lra.
Qed.

(** S is a primitive of g dv: near each t it changes as g(t) v does, to the first order. *)
Definition accumulates (g v S : R -> R) : Prop :=
  continuity S /\ forall t, derivative (fun s => S s - g t * v s) t 0.

(** Integration by parts gives one, where g' is the derivative of g. *)
Definition by_parts (g g' v : R -> R) (t : R) : R := g t * v t - integral (fun s => g' s * v s) t.

Lemma by_parts_accumulates g g' v : (forall t, derivative g t (g' t)) -> continuity g' -> continuity v ->
  accumulates g v (by_parts g g' v).
Proof.
  intros Slope Smooth Continuous; pose proof (continuous_derivable _ _ Slope) as Factor.
  assert (Primitive : forall t, derivative (integral (fun s => g' s * v s)) t (g' t * v t)).
  { intro t; apply (integral_derivative (fun s => g' s * v s)); continuous. }
  pose proof (continuous_derivable _ _ Primitive) as Integral; unfold by_parts; split; [continuous|]; intro t.
  eapply derivative_via.
  - apply derivative_minus; [apply (derivative_vanishing g v t _ (Slope t) (Continuous t))|apply Primitive].
  - intro s; cbv beta; ring.
  - ring.
Qed.

(** ∫ g dv is linear in g. *)
Lemma accumulates_sum n c (g S : nat -> R -> R) v : (forall k, (k < n)%nat -> accumulates (g k) v (S k)) ->
  accumulates (fun t => sum_to n (fun k => c k * g k t)) v (fun t => sum_to n (fun k => c k * S k t)).
Proof.
  intro Each; split; [continuous; now apply Each|]; intro t.
  eapply derivative_via.
  - apply (derivative_sum n (fun k s => c k * (S k s - g k t * v s))); intros k Range.
    apply derivative_scale, Each, Range.
  - intro s; rewrite <- sum_scale_right, <- sum_minus; apply sum_ext; intros; ring.
  - rewrite sum_zero; [reflexivity|intros; ring].
Qed.

(** Any two primitives change alike. *)
Lemma accumulates_unique g g' v S S' a b : accumulates g v S -> accumulates g' v S' -> (forall t, g t = g' t) ->
  S b - S a = S' b - S' a.
Proof.
  intros [_ First] [_ Second] Same; enough (S b - S' b = S a - S' a) by lra.
  apply (no_derivative (fun t => S t - S' t)); intro t.
  eapply derivative_via; [apply derivative_minus; [apply (First t)|apply (Second t)]| |ring].
  intro s; cbv beta; rewrite Same; ring.
Qed.

(** |∫ g dv| <= w ∫ |g|, if v changes no faster than at the rate w. *)
Lemma accumulates_bound g v S G k a b w : accumulates g v S -> changes_within v a b w -> a <= b ->
  (forall t, derivative G t (k t)) -> (forall t, Rabs (g t) * w <= k t) -> Rabs (S b - S a) <= G b - G a.
Proof.
  intros [Continuous Slope] Slow Order Primitive Above.
  apply (mean_value S G k nil); auto; intros t Range _.
  eapply slope_via.
  - apply slope_plus; [apply slope_derivative, (Slope t)|apply (slope_multiple v a b w (g t) t Slow); lra].
  - intro s; cbv beta; ring.
  - rewrite Rabs_R0, Rplus_0_l; apply Above.
Qed.

(** ∫ g d(v - m t) = ∫ g dv - m ∫ g. *)
Lemma accumulates_less_mean g v S G m : accumulates g v S -> (forall t, derivative G t (g t)) ->
  accumulates g (fun t => v t - m * t) (fun t => S t - m * G t).
Proof.
  intros [Continuous Slope] Primitive; pose proof (continuous_derivable _ _ Primitive) as Smooth.
  split; [continuous|]; intro t.
  eapply derivative_via.
  - apply derivative_minus; [apply (Slope t)|apply (derivative_scale m)].
    apply derivative_minus; [apply Primitive|apply (derivative_scale (g t)), derivative_identity].
  - intro s; cbv beta; ring.
  - ring.
Qed.

(** From a to b, v grows at the rate m. *)
Definition grows_at (v : R -> R) (a b m : R) : Prop := forall t, a <= t <= b -> v t = v a + m * (t - a).

(** Then it changes no faster than at the rate |m|. *)
Lemma grows_changes v a b m : grows_at v a b m -> changes_within v a b (Rabs m).
Proof.
  intros Grows s t Start Order End; rewrite (Grows t), (Grows s) by lra.
  apply (abs_le_via (m * (t - s)) _ (Rabs m * (t - s))); [|ring|lra].
  apply abs_mult_le; [|rewrite Rabs_pos_eq]; lra.
Qed.

(** And ∫ g dv = m ∫ g. *)
Lemma accumulates_held g v S G a b m : accumulates g v S -> (forall t, derivative G t (g t)) -> a <= b ->
  grows_at v a b m -> S b - S a = (G b - G a) * m.
Proof.
  intros Sum Primitive Order Grows.
  enough (Bound : Rabs (S b - m * G b - (S a - m * G a)) <= 0 - 0) by (apply abs_le_iff in Bound; lra).
  apply (accumulates_bound _ _ _ (fun _ => 0) (fun _ => 0) a b 0 (accumulates_less_mean _ _ _ _ m Sum Primitive)).
  - intros s t Start Between End; rewrite (Grows t), (Grows s) by lra; apply abs_le_iff; lra.
  - exact Order.
  - apply derivative_constant.
  - intro; lra.
Qed.

(** A function that changes at the rate w at most stays within w (b - a) / 2 of its chord. *)
Lemma near_chord v a b w m t : changes_within v a b w -> v b - v a = m * (b - a) -> a < t < b ->
  Rabs (v t - v a - m * (t - a)) <= w * (b - a) / 2.
Proof.
  intros Slow Mean Range.
  pose proof (Slow a t ltac:(lra) ltac:(lra) ltac:(lra)) as Before.
  pose proof (Slow t b ltac:(lra) ltac:(lra) ltac:(lra)) as After.
  assert (Sign : 0 <= w) by (apply bound_nonneg in Before; nra).
  apply Rmult_le_reg_r with (b - a); [lra|].
  rewrite <- (Rabs_pos_eq (b - a)) at 1 by lra; rewrite <- Rabs_mult.
  apply (abs_le_via ((b - t) * (v t - v a) - (t - a) * (v b - v t)) _
                    ((b - t) * (w * (t - a)) + (t - a) * (w * (b - t)))).
  - apply abs_minus_le; apply abs_mult_le; try assumption; rewrite Rabs_pos_eq; lra.
  - replace (v b) with (v a + m * (b - a)) by lra; ring.
  - pose proof (Rmult_le_pos _ _ Sign (Rle_0_sqr (a + b - 2 * t))) as Square; unfold Rsqr in Square; lra.
Qed.

(** So, by parts, ∫ g dv is within w (b - a) / 2 · ∫ |g'| of m ∫ g, where m is the mean rate of v. *)
Lemma accumulates_variation g g' v S G K k a b w m : accumulates g v S -> continuity v ->
  (forall t, derivative G t (g t)) -> (forall t, derivative g t (g' t)) -> (forall t, derivative K t (k t)) ->
  a <= b -> changes_within v a b w -> v b - v a = m * (b - a) -> (forall t, Rabs (g' t) * (w * (b - a) / 2) <= k t) ->
  Rabs (S b - S a - (G b - G a) * m) <= K b - K a.
Proof.
  intros Sum Continuous Primitive Slope Bounding Order Slow Mean Above.
  destruct (accumulates_less_mean _ _ _ _ m Sum Primitive) as [_ Frozen].
  set (gap := fun t => v t - v a - m * (t - a)).
  assert (Gap : continuity gap) by (unfold gap; continuous).
  assert (Rest : forall t, derivative (fun s => S s - m * G s - g s * gap s) t (- (g' t * gap t))).
  { intro t; eapply derivative_via.
    - apply derivative_minus; [apply derivative_plus; [apply (Frozen t)|]|].
      + apply (derivative_constant (g t * (v a - m * a))).
      + apply (derivative_vanishing g gap t _ (Slope t) (Gap t)).
    - intro s; unfold gap; ring.
    - ring. }
  eapply abs_le_via; [apply (mean_value _ K k nil (continuous_derivable _ _ Rest) Bounding a b Order)| |lra].
  - intros t Range _; eapply slope_via; [apply slope_derivative, Rest|reflexivity|].
    rewrite Rabs_Ropp; eapply Rle_trans; [|apply Above].
    apply abs_mult_le; [lra|now apply near_chord].
  - unfold gap; rewrite Mean; ring.
Qed.

(** What a signal does over one slice of the period: as its mean would, exactly if it is held, and nearly if it is free.
    *)

From Svo Require Export Transition.

(** From a to b, the signal with the integral v has this mean, and keeps to this size. Unless it is free, it is held. *)
Definition acts_as (free : bool) (v : R -> R) (a b mean size : R) : Prop :=
  Rabs mean <= size /\ if free then v b - v a = mean * (b - a) /\ changes_within v a b size else grows_at v a b mean.

Section Slice.
  Variables (n q : nat) (N : real_matrix).
  Notation E := (transition n q N).

  (** ∫_0^h |exp(A t)| dt *)
  Definition transition_area : R -> real_matrix := exp_area (n + q) (padded n N).

  (** Seen back from a horizon b, a combination of its entries has this derivative. *)
  Lemma area_backwards b i c t : (i < n)%nat ->
    derivative (fun s => sum_to n (fun k => - transition_area (b - s) i k * c k)) t (sum_to n (fun k =>
      Rabs (E (b - t) i k) * c k)).
  Proof.
    intro Row; apply (derivative_sum n (fun k s => - transition_area (b - s) i k * c k)); intros k _.
    apply derivative_scale_right; rewrite <- Ropp_involutive;
      apply (derivable_pt_lim_opp (fun s => transition_area (b - s) i k)).
    apply (derivative_backwards (fun s => transition_area s i k)), area_derivative; lia.
  Qed.

  (** And it changes by this much from a to b. *)
  Lemma area_backwards_change a b i c :
    sum_to n (fun k => - transition_area (b - b) i k * c k) - sum_to n (fun k => - transition_area (b - a) i k * c k)
    = sum_to n (fun k => transition_area (b - a) i k * c k).
  Proof.
    rewrite <- sum_minus; apply sum_ext; intros; unfold transition_area.
    rewrite (Rminus_diag_eq b b), area_start by reflexivity; ring.
  Qed.

  (** |exp(A t) N| <= |exp(A t)| |N| *)
  Lemma kernel_size t i j : Rabs (kernel n q N t i j) <= sum_to n (fun k => Rabs (E t i k) * Rabs (N k j)).
  Proof. apply sum_abs_le; intros; rewrite Rabs_mult; lra. Qed.

  Variables (i j : nat) (v : R -> R) (a b : R).
  Hypothesis Row : (i < n)%nat.
  Hypothesis Column : (n <= j < n + q)%nat.
  Hypothesis Continuous : continuity v.
  Hypothesis Order : a <= b.

  (** What the signal has done by the end of the slice. *)
  Definition slice_effect : R := forced n q N b i j v b - forced n q N b i j v a.

  (** E has the integrals of the kernel in the signals' columns. *)
  Lemma kernel_primitive t : derivative (fun s => - E (b - s) i j) t (kernel n q N (b - t) i j).
  Proof.
    rewrite <- Ropp_involutive; apply (derivable_pt_lim_opp (fun s => E (b - s) i j)).
    apply (derivative_backwards (fun s => E s i j)), transition_derivative; lia.
  Qed.
  Lemma kernel_integral : - E (b - b) i j - - E (b - a) i j = E (b - a) i j.
  Proof. rewrite (Rminus_diag_eq b b), transition_start, identity_apart by (reflexivity || lia); ring. Qed.

  (** So they are the gains of a signal that is held. *)
  Lemma held_effect mean : grows_at v a b mean -> slice_effect = E (b - a) i j * mean.
  Proof.
    intro Held; rewrite <- kernel_integral.
    apply (accumulates_held _ v _ _ a b mean (forced_accumulates n q N b i j v Row Continuous) kernel_primitive Order
      Held).
  Qed.

  (** No signal does more than its size times ∫ |exp(A t)| |N|. *)
  Lemma effect_size size : 0 <= size -> changes_within v a b size ->
    Rabs slice_effect <= sum_to n (fun k => transition_area (b - a) i k * Rabs (N k j)) * size.
  Proof.
    intros Sign Slow; rewrite <- area_backwards_change, Rmult_minus_distr_r.
    apply (accumulates_bound _ v _ _ _ a b size (forced_accumulates n q N b i j v Row Continuous) Slow Order
             (fun t => derivative_scale_right size _ t _ (area_backwards b i _ t Row))).
    intro t; apply Rmult_le_compat_r; [exact Sign|apply kernel_size].
  Qed.

  (** A free signal acts as its mean does, give or take half the slice times the variation of the kernel. *)
  Lemma free_effect_variation mean size : acts_as true v a b mean size ->
    Rabs (slice_effect - E (b - a) i j * mean)
    <= sum_to n (fun k => transition_area (b - a) i k * sum_to n (fun l => Rabs (N k l) * Rabs (N l j))) *
      (size * (b - a) / 2).
  Proof.
    intros (Sign%bound_nonneg & Mean & Slow); rewrite <- area_backwards_change, Rmult_minus_distr_r, <- kernel_integral.
    apply (accumulates_variation _ (fun t => - kernel_rate n q N (b - t) i j) v _ _ _ _ a b size mean
             (forced_accumulates n q N b i j v Row Continuous) Continuous kernel_primitive
             (fun t => derivative_backwards _ b t _ (kernel_derivative n q N i j _ Row))
             (fun t => derivative_scale_right (size * (b - a) / 2) _ t _ (area_backwards b i _ t Row)) Order Slow Mean).
    intro t; apply Rmult_le_compat_r; [nra|]; rewrite Rabs_Ropp, <- sum_assoc.
    apply sum_abs_le; intros l _; apply abs_mult_le; [apply kernel_size|lra].
  Qed.
End Slice.

(** Or give or take twice the most that any signal of its size does. *)
Lemma free_effect_size n q N i j v a b mean size : (i < n)%nat -> (n <= j < n + q)%nat -> continuity v -> a <= b ->
  acts_as true v a b mean size ->
  Rabs (slice_effect n q N i j v a b - transition n q N (b - a) i j * mean)
  <= 2 * sum_to n (fun k => transition_area n q N (b - a) i k * Rabs (N k j)) * size.
Proof.
  intros Row Column Continuous Order (Small & _ & Slow); pose proof (bound_nonneg _ _ Small) as Sign.
  assert (Steady : continuity (fun t => mean * t)) by continuous.
  assert (Held : grows_at (fun t => mean * t) a b mean) by (intros t _; ring).
  rewrite <- (held_effect n q N i j _ a b Row Column Steady Order mean Held).
  eapply Rle_trans; [apply abs_minus_le; apply (effect_size n q N i j _ a b Row) with (size := size);
    try assumption|lra].
  intros s t Start Between End; pose proof (grows_changes _ _ _ _ Held s t Start Between End); nra.
Qed.

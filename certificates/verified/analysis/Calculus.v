(** Rules of differentiation, and the mean-value inequality for continuous functions with corners. *)

From Coq Require Export List Classical_Prop.
From Svo Require Export Sums.

Notation derivative := derivable_pt_lim.

(** A derivative may be written in another way, and so may the function. *)
Lemma derivative_via f g t l m : derivative f t l -> (forall s, g s = f s) -> m = l -> derivative g t m.
Proof. intros Known Same ->; now apply derivable_pt_lim_ext with f. Qed.
Lemma derivative_is f t l m : derivative f t l -> m = l -> derivative f t m.
Proof. now intros Known ->. Qed.

(** The standard rules, for functions that are written with [fun]. *)
Lemma derivative_constant a t : derivative (fun _ => a) t 0.
Proof. apply derivable_pt_lim_const. Qed.
Lemma derivative_identity t : derivative (fun s => s) t 1.
Proof. apply derivable_pt_lim_id. Qed.
Lemma derivative_plus f g t l m : derivative f t l -> derivative g t m -> derivative (fun s => f s + g s) t (l + m).
Proof. apply derivable_pt_lim_plus. Qed.
Lemma derivative_minus f g t l m : derivative f t l -> derivative g t m -> derivative (fun s => f s - g s) t (l - m).
Proof. apply derivable_pt_lim_minus. Qed.
Lemma derivative_scale a f t l : derivative f t l -> derivative (fun s => a * f s) t (a * l).
Proof. apply derivable_pt_lim_scal. Qed.
Lemma derivative_scale_right a f t l : derivative f t l -> derivative (fun s => f s * a) t (l * a).
Proof. apply derivable_pt_lim_scal_right. Qed.
Lemma derivative_mult f g t l m :
  derivative f t l -> derivative g t m -> derivative (fun s => f s * g s) t (l * g t + f t * m).
Proof. apply derivable_pt_lim_mult. Qed.
Lemma derivative_sum n (f : nat -> R -> R) t l :
  (forall k, (k < n)%nat -> derivative (f k) t (l k)) -> derivative (fun s => sum_to n (fun k => f k s)) t (sum_to n l).
Proof. induction n; intro Each; simpl; [apply derivative_constant|apply derivative_plus; auto]. Qed.

(** Time may run backwards from b, or forwards from a. *)
Lemma derivative_backwards f b t l : derivative f (b - t) l -> derivative (fun s => f (b - s)) t (- l).
Proof.
  intro Known; eapply derivative_is.
  - apply (derivable_pt_lim_comp (fun s => b - s) f); [|exact Known].
    apply derivative_minus; [apply derivative_constant|apply derivative_identity].
  - ring.
Qed.
Lemma derivative_shifted f a t l : derivative f (t - a) l -> derivative (fun s => f (s - a)) t l.
Proof.
  intro Known; eapply derivative_is.
  - apply (derivable_pt_lim_comp (fun s => s - a) f); [|exact Known].
    apply derivative_minus; [apply derivative_identity|apply derivative_constant].
  - ring.
Qed.

(** Continuity, in terms of magnitudes. *)
Lemma continuous_iff f t : continuity_pt f t <->
  forall eps, 0 < eps -> exists eta, 0 < eta /\ forall s, Rabs (s - t) < eta -> Rabs (f s - f t) < eps.
Proof.
  split; intros Continuous eps Positive; destruct (Continuous eps Positive) as (eta & Room & Near).
  - exists eta; split; [exact Room|]; intros s Close.
    destruct (Req_dec t s) as [->|Apart].
    + now rewrite Rminus_diag_eq, Rabs_R0.
    + now apply Near.
  - exists eta; split; [exact Room|].
    intros s [_ Close]; now apply Near.
Qed.

(** The standard rules of continuity, likewise. *)
Lemma continuous_constant a : continuity (fun _ => a).
Proof. now apply continuity_const. Qed.
Lemma continuous_identity : continuity (fun s => s).
Proof. apply derivable_continuous, derivable_id. Qed.
Lemma continuous_plus f g : continuity f -> continuity g -> continuity (fun s => f s + g s).
Proof. apply continuity_plus. Qed.
Lemma continuous_minus f g : continuity f -> continuity g -> continuity (fun s => f s - g s).
Proof. apply continuity_minus. Qed.
Lemma continuous_mult f g : continuity f -> continuity g -> continuity (fun s => f s * g s).
Proof. apply continuity_mult. Qed.
Lemma continuous_opp f : continuity f -> continuity (fun s => - f s).
Proof. apply continuity_opp. Qed.
Lemma continuous_abs f : continuity f -> continuity (fun s => Rabs (f s)).
Proof. intro Continuous; apply (continuity_comp f Rabs Continuous Rcontinuity_abs). Qed.
Lemma continuous_sum n (f : nat -> R -> R) :
  (forall k, (k < n)%nat -> continuity (f k)) -> continuity (fun s => sum_to n (fun k => f k s)).
Proof. induction n; intro Each; simpl; [apply continuous_constant|apply continuous_plus; auto]. Qed.
Lemma continuous_derivable f l : (forall t, derivative f t (l t)) -> continuity f.
Proof.
  intros Each t.
  apply derivable_continuous_pt.
  exists (l t); apply Each.
Qed.

(** Takes a continuous function apart. *)
Ltac continuous :=
  repeat first
    [ assumption | solve [auto]
    | lazymatch goal with
      | |- continuity (fun _ => ?a) => apply continuous_constant
      | |- continuity (fun s => s) => apply continuous_identity
      | |- continuity (fun _ => _ + _) => apply continuous_plus
      | |- continuity (fun _ => _ - _) => apply continuous_minus
      | |- continuity (fun _ => _ * _) => apply continuous_mult
      | |- continuity (fun _ => - _) => apply continuous_opp
      | |- continuity (fun _ => Rabs _) => apply continuous_abs
      | |- continuity (fun _ => sum_to _ _) => apply continuous_sum; intros ? ?
      | |- continuity (Rmult ?a) => apply (continuous_mult (fun _ => a) (fun s => s))
      | |- continuity (Rminus ?a) => apply (continuous_minus (fun _ => a) (fun s => s))
      end ].

(** A function that changes no faster than at the rate w is continuous. *)
Lemma continuous_lipschitz f w : (forall s t, Rabs (f t - f s) <= w * Rabs (t - s)) -> continuity f.
Proof.
  intros Slow t.
  apply continuous_iff; intros eps Positive.
  pose proof (Rabs_pos w) as Sign.
  pose proof (Rle_abs w) as Below.
  exists (eps / (Rabs w + 1)); split; [apply Rdiv_lt_0_compat; lra|].
  intros s Close.
  apply (Rmult_lt_compat_r (Rabs w + 1)) in Close; [|lra].
  replace (eps / _ * _) with eps in Close by (field; lra).
  specialize (Slow t s).
  pose proof (Rabs_pos (s - t)) as Distance; nra.
Qed.

(** The product rule where one factor vanishes: the other need only be continuous. *)
Lemma derivative_vanishing g v t l :
  derivative g t l -> continuity_pt v t -> derivative (fun s => (g s - g t) * v s) t (l * v t).
Proof.
  intros Slope Continuous.
  (* The difference quotient is g's, times v(t + h). *)
  apply uniqueness_step3.
  apply limit1_ext with (fun h => (g (t + h) - g t) / h * v (t + h)); [intros; unfold Rdiv; ring|].
  apply limit_mul.
  - now apply uniqueness_step2.
  - intros eps Positive.
    destruct (proj1 (continuous_iff v t) Continuous eps Positive) as (eta & Room & Near).
    exists eta; split; [exact Room|].
    intros h [_ Close]; apply Near.
    now replace (t + h - t) with (h - 0) by ring.
Qed.

(** * Slopes to the right *)

(** Just after t, h changes no faster than at the rate c. *)
Definition slope_within (h : R -> R) (t c : R) : Prop :=
  forall eps, 0 < eps -> exists eta, 0 < eta /\ forall s, t < s < t + eta -> Rabs (h s - h t) <= (c + eps) * (s - t).

(** A derivative bounds the slope. *)
Lemma slope_derivative h t l : derivative h t l -> slope_within h t (Rabs l).
Proof.
  intros Slope eps Positive; destruct (Slope eps Positive) as [eta Near].
  exists eta; split; [apply cond_pos|]; intros s Range.
  specialize (Near (s - t) ltac:(lra) ltac:(rewrite Rabs_pos_eq; lra)).
  replace (t + (s - t)) with s in Near by ring.
  replace (h s - h t) with ((l + ((h s - h t) / (s - t) - l)) * (s - t)) by (field; lra).
  apply abs_mult_le; [apply abs_plus_le|rewrite Rabs_pos_eq]; lra.
Qed.

(** A bound on a slope may be raised, and the function written in another way. *)
Lemma slope_via g h t c d : slope_within g t c -> (forall s, h s = g s) -> c <= d -> slope_within h t d.
Proof.
  intros Slope Same Larger eps Positive.
  destruct (Slope eps Positive) as (eta & Room & Near).
  exists eta; split; [exact Room|].
  intros s Range; rewrite !Same.
  specialize (Near s Range); nra.
Qed.

(** Bounds on slopes add. *)
Lemma slope_plus g h t c d : slope_within g t c -> slope_within h t d -> slope_within (fun s => g s + h s) t (c + d).
Proof.
  intros First Second eps Positive.
  destruct (First (eps / 2)) as (eta & Room & Near); [lra|].
  destruct (Second (eps / 2)) as (eta' & Room' & Near'); [lra|].
  exists (Rmin eta eta'); split; [now apply Rmin_pos|]; intros s Range.
  pose proof (Rmin_l eta eta') as WithinFirst.
  pose proof (Rmin_r eta eta') as WithinSecond.
  specialize (Near s ltac:(lra)).
  specialize (Near' s ltac:(lra)).
  rewrite abs_le_iff in *; lra.
Qed.
Lemma slope_sum n (h : nat -> R -> R) t c : (forall k, (k < n)%nat -> slope_within (h k) t (c k)) ->
  slope_within (fun s => sum_to n (fun k => h k s)) t (sum_to n c).
Proof.
  induction n as [|n IH]; intro Each; simpl.
  - eapply slope_via; [apply slope_derivative, (derivative_constant 0)|reflexivity|].
    rewrite Rabs_R0; lra.
  - apply slope_plus; auto.
Qed.

(** From a to b, v changes no faster than at the rate w. *)
Definition changes_within (v : R -> R) (a b w : R) : Prop :=
  forall s t, a <= s -> s <= t -> t <= b -> Rabs (v t - v s) <= w * (t - s).

(** That bounds the slope of any multiple. *)
Lemma slope_multiple v a b w c t : changes_within v a b w -> a <= t < b ->
  slope_within (fun s => c * v s) t (Rabs c * w).
Proof.
  intros Slow Range eps Positive.
  exists (b - t); split; [lra|]; intros s Later.
  apply (abs_le_via (c * (v s - v t)) _ (Rabs c * (w * (s - t)))); [|ring|nra].
  apply abs_mult_le; [lra|apply Slow; lra].
Qed.

(** A continuous function does not rise if each inner point has a later one that is no higher. *)
Lemma never_rises k a b : continuity k -> a <= b ->
  (forall t, a < t < b -> exists s, t < s <= b /\ k s <= k t) -> k b <= k a.
Proof.
  intros Continuous Order Later.
  apply le_epsilon; intros eps Positive.
  (* c is the supremum of the instants at which k is within eps of its start. *)
  destruct (completeness (fun t => a <= t <= b /\ k t <= k a + eps)) as (c & Upper & Least).
  { exists b; now intros t [[_ Below] _]. }
  { exists a; lra. }
  assert (After : a <= c) by (apply Upper; lra).
  assert (Before : c <= b) by (apply Least; now intros t [[_ Below] _]).
  (* By continuity c is one of them. *)
  assert (Low : k c <= k a + eps).
  { apply Rnot_lt_le; intro High.
    destruct (proj1 (continuous_iff k c) (Continuous c) (k c - k a - eps)) as (eta & Room & Near); [lra|].
    enough (Earlier : c <= c - eta) by lra.
    apply Least; intros t Member.
    pose proof (Upper t Member) as Bounded.
    apply Rnot_lt_le; intro Close.
    specialize (Near t ltac:(apply Rabs_def1; lra)).
    apply Rabs_def2 in Near; lra. }
  (* And c = b, for otherwise there would be a later one. *)
  destruct Before as [Before| <-]; [exfalso|exact Low].
  destruct After as [After| <-].
  - destruct (Later c) as (s & Range & Lower); [lra|].
    enough (Bounded : s <= c) by lra.
    apply Upper; lra.
  - (* a is no inner point, but k stays within eps just after it. *)
    destruct (proj1 (continuous_iff k a) (Continuous a) eps Positive) as (eta & Room & Near).
    assert (exists s, a < s <= b /\ s < a + eta) as (s & Range & Close).
    { destruct (Rlt_dec b (a + eta)); [exists b|exists (a + eta / 2)]; lra. }
    specialize (Near s ltac:(apply Rabs_def1; lra)).
    apply Rabs_def2 in Near.
    enough (Bounded : s <= a) by lra.
    apply Upper; lra.
Qed.

(** The mean-value inequality, where there are no corners. *)
Lemma mean_value_smooth h G g a b : continuity h -> (forall t, derivative G t (g t)) -> a <= b ->
  (forall t, a < t < b -> slope_within h t (g t)) -> Rabs (h b - h a) <= G b - G a.
Proof.
  intros Continuous Primitive Order Slope.
  pose proof (continuous_derivable _ _ Primitive) as Smooth.
  assert (Signed : forall sign, sign = 1 \/ sign = -1 -> sign * (h b - h a) <= G b - G a).
  { intros sign Sign.
    apply le_epsilon; intros total Positive.
    set (eps := total / (b - a + 1) / 2).
    assert (Small : 0 < eps) by (repeat apply Rdiv_lt_0_compat; lra).
    assert (Total : total = 2 * eps * (b - a + 1)) by (unfold eps; field; lra).
    clearbody eps.
    (* ± h - G - 2 eps t never rises: one eps is for the slope of h, and one for that of G. *)
    enough (Falls : sign * h b - G b - 2 * eps * b <= sign * h a - G a - 2 * eps * a) by lra.
    apply (never_rises (fun t => sign * h t - G t - 2 * eps * t)); [continuous|exact Order|].
    intros t Range.
    destruct (Slope t Range eps Small) as (eta & Room & Near).
    destruct (Primitive t eps Small) as [[eta' Room'] Near']; cbn [pos] in Near'.
    assert (exists s, t < s <= b /\ s < t + Rmin eta eta') as (s & Later & Close).
    { pose proof (Rmin_pos _ _ Room Room') as Both.
      destruct (Rlt_dec b (t + Rmin eta eta')); [exists b|exists (t + Rmin eta eta' / 2)]; lra. }
    exists s; split; [exact Later|].
    pose proof (Rmin_l eta eta') as WithinFirst.
    pose proof (Rmin_r eta eta') as WithinSecond.
    specialize (Near s ltac:(lra)); apply abs_le_iff in Near.
    destruct (Rabs_def2 _ _ (Near' (s - t) ltac:(lra) ltac:(rewrite Rabs_pos_eq; lra))) as [_ Grows].
    replace (t + (s - t)) with s in Grows by ring.
    apply (Rmult_lt_compat_r (s - t)) in Grows; [|lra].
    replace (((G s - G t) / (s - t) - g t) * (s - t)) with (G s - G t - g t * (s - t)) in Grows by (field; lra).
    destruct Sign as [-> | ->]; lra. }
  pose proof (Signed 1) as Rise.
  pose proof (Signed (-1)) as Fall.
  apply abs_le_iff; lra.
Qed.

(** The mean-value inequality: if |h'| <= G' at all but finitely many instants, then h changes by no more than G. *)
Theorem mean_value h G g corners : continuity h -> (forall t, derivative G t (g t)) -> forall a b, a <= b ->
  (forall t, a < t < b -> ~ In t corners -> slope_within h t (g t)) -> Rabs (h b - h a) <= G b - G a.
Proof.
  intros Continuous Primitive.
  induction corners as [|c corners IH]; intros a b Order Slope.
  - apply mean_value_smooth with g; auto.
  - (* It holds on each part that does not have the corner c inside. *)
    assert (Part : forall a' b', a <= a' <= b' -> b' <= b -> ~ a' < c < b' -> Rabs (h b' - h a') <= G b' - G a').
    { intros a' b' Start End Outside.
      apply IH; [lra|]; intros t Range Regular.
      apply Slope; [lra|].
      intros [->|Listed]; auto. }
    destruct (classic (a < c < b)) as [Inside|Outside].
    + pose proof (Part a c ltac:(lra) ltac:(lra) ltac:(lra)) as Before.
      pose proof (Part c b ltac:(lra) ltac:(lra) ltac:(lra)) as After.
      rewrite abs_le_iff in *; lra.
    + apply Part; lra.
Qed.

(** So a function with no slope stays as it is. *)
Lemma no_slope h corners a b : continuity h -> a <= b ->
  (forall t, a < t < b -> ~ In t corners -> slope_within h t 0) -> h b = h a.
Proof.
  intros Continuous Order Slope.
  pose proof (mean_value h _ _ corners Continuous (derivative_constant 0) a b Order Slope) as Bound.
  apply abs_le_iff in Bound; lra.
Qed.
Lemma no_derivative h a b : (forall t, derivative h t 0) -> h b = h a.
Proof.
  intro Flat.
  destruct (MVT_abs h (fun _ => 0) a b) as (_ & Change & _); [auto|].
  rewrite Rabs_R0, Rmult_0_l in Change.
  apply Req_le, abs_le_iff in Change; lra.
Qed.

(** Of two differentiable functions, the one with the larger derivative grows more. *)
Lemma grows_more F f G g a b : (forall t, derivative F t (f t)) -> (forall t, derivative G t (g t)) -> a <= b ->
  (forall t, a < t < b -> f t <= g t) -> F b - F a <= G b - G a.
Proof.
  intros First Second [Order| ->] Below; [|lra].
  destruct (MVT_cor2 (fun t => G t - F t) (fun t => g t - f t) a b Order) as (c & Change & Range).
  - intros; now apply derivative_minus.
  - specialize (Below c Range); nra.
Qed.

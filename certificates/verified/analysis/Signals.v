(** A motion of Spec.v is a flow of Transition.v, once the inputs, the centred disturbance and 1 are signals. *)

From Svo Require Export Sampled Expansion.

(** The number of disturbances, their centres and half-widths, and the number of signals. *)
Definition push_count (W : drive) : nat := length (push_bounds W).
Definition push_centre (W : drive) (l : nat) : R := middle_of (nth l (push_bounds W) (zero, zero)).
Definition push_radius (W : drive) (l : nat) : R := radius_of (nth l (push_bounds W) (zero, zero)).
Definition signal_count (W : drive) : nat := (input_count W + (push_count W + 1))%nat.

(** f is the matrix N times (x, u, d - its centre, 1). *)
Definition represents (W : drive) (f : right_side) (N : real_matrix) : Prop :=
  forall x u d i, (i < state_count W)%nat ->
    f x u d i = sum_to (state_count W + signal_count W)
                  (fun j => N i j * columns (state_count W) (input_count W) (push_count W) x u (fun l =>
                    d l - push_centre W l) j).

(** A box holds the points that are within its half-widths of its middle. *)
Lemma within_radius b : forall y, within b y <->
  forall l, (l < length b)%nat -> Rabs (y l - middle_of (nth l b (zero, zero))) <= radius_of (nth l b (zero, zero)).
Proof.
  induction b as [|[low high] b IH]; intro y; [simpl; split; [lia|easy]|]; cbn [within length]; rewrite IH.
  assert (Side : low <= y 0%nat <= high <-> Rabs (y 0%nat - middle_of (low, high)) <= radius_of (low, high)).
  { unfold middle_of, radius_of; cbn [fst snd]; reals; rewrite abs_le_iff; lra. }
  rewrite Side; split.
  - intros [First Others] [|l] Range; [exact First|apply Others; lia].
  - intro Each; split; [apply (Each 0%nat); lia|intros l Range; apply (Each (S l)); lia].
Qed.

(** * Integrals of values that are held for a time h each *)

(** The smaller and the larger of t and a constant are continuous. *)
Lemma continuous_min a : continuity (fun t => Rmin t a).
Proof.
  apply continuous_lipschitz with 1; intros; unfold Rmin, Rabs; repeat destruct Rle_dec; repeat destruct Rcase_abs; lra.
Qed.
Lemma continuous_max a : continuity (fun t => Rmax t a).
Proof.
  apply continuous_lipschitz with 1; intros; unfold Rmax, Rabs; repeat destruct Rle_dec; repeat destruct Rcase_abs; lra.
Qed.

Definition ramp (h : R) (count : nat) (v : vector) (t : R) : R :=
  sum_to count (fun j => v j * (Rmin t (INR (S j) * h) - Rmin t (INR j * h))).

(** Later multiples of h are larger. *)
Lemma multiples_grow h j k : 0 <= h -> (j <= k)%nat -> INR j * h <= INR k * h.
Proof. intros Sign Order; now apply Rmult_le_compat_r, le_INR. Qed.

(** A ramp is continuous, and grows at the rate v j in span j. *)
Lemma ramp_continuous h count v : continuity (ramp h count v).
Proof. pose proof continuous_min as Minimum; unfold ramp; continuous. Qed.

Lemma ramp_grows h count v j : 0 <= h -> (j < count)%nat -> grows_at (ramp h count v) (INR j * h) (INR (S j) * h) (v j).
Proof.
  intros Sign Span t Range; unfold ramp.
  rewrite <- (sum_identity count (fun k => v k * (t - INR j * h)) j Span), <- sum_add; apply sum_ext; intros k _.
  pose proof (multiples_grow h k (S k) Sign ltac:(lia)); destruct (lt_eq_lt_dec k j) as [[Before| ->]|After].
  - pose proof (multiples_grow h (S k) j Sign Before); rewrite identity_apart, !Rmin_right by (lia || lra); ring.
  - unfold identity_matrix; rewrite Nat.eqb_refl, (Rmin_right t (INR j * h)), !Rmin_left by lra; ring.
  - pose proof (multiples_grow h (S j) k Sign After); rewrite identity_apart, !Rmin_left by (lia || lra); ring.
Qed.

(** It changes no faster than its largest value. *)
Lemma ramp_changes h count v w s t : 0 <= h -> 0 <= w -> (forall j, (j < count)%nat -> Rabs (v j) <= w) -> s <= t ->
  Rabs (ramp h count v t - ramp h count v s) <= w * (t - s).
Proof.
  intros Sign Size Small Order; set (gone := fun j => Rmin t (INR j * h) - Rmin s (INR j * h)).
  apply Rle_trans with (w * sum_to count (fun j => gone (S j) - gone j)).
  - unfold ramp; rewrite <- sum_minus, <- sum_scale; apply sum_abs_le; intros j Span.
    rewrite <- Rmult_minus_distr_l; apply abs_mult_le; [now apply Small|].
    pose proof (multiples_grow h j (S j) Sign ltac:(lia)); apply abs_le_iff; unfold gone, Rmin; repeat destruct Rle_dec;
      lra.
  - apply Rmult_le_compat_l; [exact Size|]; rewrite sum_telescope; unfold gone, Rmin; repeat destruct Rle_dec; lra.
Qed.

(** The ends of the spans. Any other instant is inside one. *)
Definition span_ends (h : R) (count : nat) : list R := map (fun j => INR j * h) (seq 0 count).

Lemma inside_span h count t : 0 < t < INR count * h -> ~ In t (span_ends h count) ->
  exists j, (j < count)%nat /\ INR j * h < t < INR (S j) * h.
Proof.
  unfold span_ends; induction count as [|count IH]; intros Range Inner; [simpl in Range; lra|].
  rewrite seq_S, map_app, in_app_iff in Inner; destruct (Rtotal_order t (INR count * h)) as [Before|[At|After]].
  - destruct IH as (j & Span & Inside); [lra|tauto|]; exists j; split; [lia|exact Inside].
  - destruct Inner; right; now left.
  - exists count; split; [lia|lra].
Qed.

(** Inside an interval on which it grows steadily, a function has that derivative. *)
Lemma grows_derivative v a b mean t : grows_at v a b mean -> a < t < b -> derivative v t mean.
Proof.
  intros Grows Range; apply derivable_pt_lim_locally_ext with (fun s => v a + mean * (s - a)) a b; [exact Range| |].
  - intros s Inside; symmetry; apply Grows; lra.
  - eapply derivative_is; [apply derivative_plus; [apply derivative_constant|]|].
    + apply derivative_scale, (derivative_shifted (fun s => s)), derivative_identity.
    + ring.
Qed.

Section Signals.
  Variables (W : drive) (T : R) (u : vector) (D : R -> vector).
  Notation n := (state_count W).
  Notation m := (input_count W).
  Notation c := (push_count W).
  Notation q := (signal_count W).
  Notation rate := (input_rate W).
  Notation h := (T / INR rate).

  (** The integrals of the inputs, of the centred disturbance, and of 1. *)
  Definition signals (t : R) : vector :=
    appended m (fun a => ramp h rate (fun j => u (j * m + a)%nat) t) (appended c (fun l =>
      D t l - push_centre W l * t) (fun _ => t)).

  Lemma signals_push t l : (l < c)%nat -> signals t (m + l)%nat = D t l - push_centre W l * t.
  Proof. intro Place; unfold signals; now rewrite appended_second, appended_first. Qed.
  Lemma signals_time t : signals t (m + (c + 0))%nat = t.
  Proof. unfold signals; now rewrite !appended_second. Qed.

  Hypothesis Period : 0 < T.
  Hypothesis Rate : (0 < rate)%nat.

  (** The spans have a length, and fill the period. *)
  Lemma span_positive : 0 < h.
  Proof. now apply Rdiv_lt_0_compat, lt_0_INR. Qed.
  Lemma spans_fill : INR rate * h = T.
  Proof. clear Period; field; apply not_0_INR; lia. Qed.

  (** In span j the inputs are the j-th block of u. *)
  Lemma signals_input j a : (j < rate)%nat -> (a < m)%nat ->
    grows_at (fun t => signals t a) (INR j * h) (INR (S j) * h) (u (j * m + a)%nat).
  Proof.
    intros Span Place t Range; unfold signals; rewrite !appended_first by exact Place.
    apply (ramp_grows h rate (fun j => u (j * m + a)%nat) j (Rlt_le _ _ span_positive) Span t Range).
  Qed.

  (** Inside a span, the two forms of the equation say the same. *)
  Lemma obeys_driven f N x j t : represents W f N -> (j < rate)%nat -> INR j * h < t < INR (S j) * h ->
    obeys n f (fun a => u (j * m + a)%nat) D x t <-> driven n q N signals x t.
  Proof.
    intros Represents Span Range.
    assert (Gap : forall k, (k < n)%nat ->
      derivative (fun s => sum_to q (fun l => N k (n + l)%nat * signals s l) - f zeros zeros (D s) k) t
        (f (x t) (fun a => u (j * m + a)%nat) zeros k - sum_to n (fun l => N k l * x t l))).
    { intros k Row; set (drift :=
      sum_to c (fun l => N k (n + (m + l))%nat * (0 - push_centre W l)) + N k (n + (m + (c + 0)))%nat).
      eapply derivative_via; [apply derivative_plus|..].
      - apply (derivative_sum m (fun a s => N k (n + a)%nat * signals s a)); intros a Place.
        apply derivative_scale, (grows_derivative _ _ _ _ _ (signals_input j a Span Place) Range).
      - apply (derivative_scale drift), (derivative_shifted (fun s => s) 1), derivative_identity.
      - intro s; rewrite Represents by exact Row; unfold signal_count, zeros, drift.
        rewrite sum_columns, (sum_split m), (sum_split c), !sum_scale_right; cbn [sum_to]; rewrite signals_time.
        rewrite (sum_ext c _ (fun l => N k (n + (m + l))%nat * (D s l - push_centre W l)
                                       + N k (n + (m + l))%nat * (0 - push_centre W l) * (s - 1))).
        + rewrite sum_add, sum_scale_right; ring.
        + intros l Place; rewrite signals_push by exact Place; ring.
      - rewrite Represents by exact Row; unfold signal_count, zeros, drift; rewrite sum_columns; ring. }
    split; intros Equation k Row.
    - eapply derivative_via; [apply (derivative_minus _ _ _ _ _ (Equation k Row) (Gap k Row))|intro; cbv beta|]; ring.
    - eapply derivative_via; [apply (derivative_plus _ _ _ _ _ (Equation k Row) (Gap k Row))|intro; cbv beta|]; ring.
  Qed.

  Hypothesis Disturbance : is_disturbance W D.

  (** The centred disturbance keeps to its half-width. *)
  Lemma push_changes l s t : (l < c)%nat -> s <= t -> Rabs (signals t (m + l)%nat - signals s (m + l)%nat)
    <= push_radius W l * (t - s).
  Proof.
    clear Period Rate; intros Place [Order| ->]; [|apply abs_le_iff; lra]; rewrite !signals_push by exact Place.
    pose proof (proj1 (within_radius _ _) (proj1 Disturbance s t Order) l Place) as Mean;
      fold (push_centre W l) (push_radius W l) in Mean.
    eapply abs_le_via; [apply (abs_mult_le _ (t - s) _ (t - s) Mean), abs_le_iff; lra|field; lra|lra].
  Qed.

  (** So every signal is continuous. *)
  Lemma signals_are_continuous l : continuity (fun t => signals t l).
  Proof.
    clear Period Rate; destruct (Nat.ltb_spec l m) as [Input|Later];
      [|destruct (Nat.ltb_spec (l - m) c) as [Push|Last]].
    - unfold signals, appended; rewrite (proj2 (Nat.ltb_lt _ _) Input); apply ramp_continuous.
    - replace l with (m + (l - m))%nat by lia; apply continuous_lipschitz with (push_radius W (l - m)); intros s t.
      destruct (Rle_dec s t); [rewrite (Rabs_pos_eq (t - s)) by lra|rewrite Rabs_minus_sym, (Rabs_minus_sym t),
        (Rabs_pos_eq (s - t)) by lra].
      all: apply push_changes; [exact Push|lra].
    - unfold signals, appended; rewrite (proj2 (Nat.ltb_ge _ _) Later), (proj2 (Nat.ltb_ge _ _) Last); continuous.
  Qed.

  (** The signals carry the inputs, and whatever the disturbance does in its slices. *)
  Lemma signals_carry slices free d size : in_slices free T slices m c signals d size ->
    carries m c rate slices free T signals u d size.
  Proof.
    intro Pushes; split; [apply signals_are_continuous| |exact Pushes|apply signals_time].
    intros j a Span Place; split; [apply Rle_refl|now apply signals_input].
  Qed.

  (** In any number of slices, it acts as its means there, which keep to the half-widths. *)
  Lemma slice_means slices : exists d,
    in_slices (is_free W) T slices m c signals d (fun j => push_radius W (j mod c)).
  Proof.
    clear Rate; set (g := T / INR slices).
    exists (fun j => (signals (INR (S (j / c)) * g) (m + j mod c)%nat - signals (INR (j / c) * g) (m + j mod c)%nat) /
      g).
    intros s l Slice Place; rewrite block_number, block_place by exact Place; fold g.
    assert (Positive : 0 < g) by (apply Rdiv_lt_0_compat, lt_0_INR; [exact Period|lia]).
    pose proof (Rinv_0_lt_compat _ Positive); rewrite S_INR; split.
    - eapply Rle_trans; [eapply (abs_mult_le _ (/ g) _ (/ g)); [apply push_changes; [exact Place|]|apply abs_le_iff];
        lra|].
      apply Req_le; field; lra.
    - destruct Disturbance as [_ Held]; destruct (is_free W).
      + split; [field; lra|intros a b _ Order _; now apply push_changes].
      + destruct (Held eq_refl) as [d Linear]; intros t _; rewrite !signals_push, !Linear by exact Place; field; lra.
  Qed.
End Signals.

Section Motions.
  Variables (W : drive) (T : R) (f : R -> right_side) (N : R -> real_matrix) (x0 u : vector).
  Hypothesis Period : 0 < T.
  Hypothesis Rate : (0 < input_rate W)%nat.
  Hypothesis Represents : forall t, represents W (f t) (N t).
  Notation n := (state_count W).

  (** Every motion is a flow. *)
  Theorem motion_flows x1 : motion W f T x0 u x1 ->
    exists D, is_disturbance W D /\ flows n (signal_count W) N (signals W T u D) 0 T x0 x1 /\ forall i, (n <= i)%nat ->
      x1 i = 0.
  Proof.
    intros (x & D & corners & Disturbance & Continuous & Start & End & Obeys); exists D; split; [exact Disturbance|];
      split.
    - exists x, (span_ends (T / INR (input_rate W)) (input_rate W) ++ corners); repeat split; try assumption.
      + intros i Row%Nat.ltb_lt; now rewrite End, Row.
      + intros t Range Regular; rewrite in_app_iff in Regular.
        destruct (inside_span (T / INR (input_rate W)) (input_rate W) t) as (j & Span & Inside);
          [now rewrite spans_fill|tauto|].
        apply (obeys_driven W T u D Period Rate (f t) _ _ j t (Represents t) Span Inside), Obeys; tauto.
    - intros i Beyond%Nat.ltb_ge; now rewrite End, Beyond.
  Qed.

  (** And every flow is a motion. *)
  Theorem flows_motion D x1 : is_disturbance W D -> flows n (signal_count W) N (signals W T u D) 0 T x0 x1 ->
    motion W f T x0 u (fun i => if (i <? n)%nat then x1 i else 0).
  Proof.
    intros Disturbance (x & corners & Continuous & Start & End & Driven); exists x, D, corners.
    split; [exact Disturbance|]; repeat split; try assumption.
    - intro i; destruct (Nat.ltb_spec i n); [now rewrite End|reflexivity].
    - intros j t Span Inside Regular; apply (obeys_driven W T u D Period Rate (f t) _ _ j t (Represents t) Span Inside).
      apply Driven; [|exact Regular]; pose proof (Rlt_le _ _ (span_positive W T Period Rate)) as Sign.
      pose proof (multiples_grow _ (S j) _ Sign Span) as Before; rewrite spans_fill in Before by exact Rate.
      pose proof (Rmult_le_pos _ _ (pos_INR j) Sign); lra.
  Qed.
End Motions.

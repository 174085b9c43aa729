(** Solutions exist where all the signals are held: the exponential gives one on each span, and spans are joined. *)

From Svo Require Export Signals.

Section Flows.
  Variables (n q : nat) (N : R -> real_matrix) (V : R -> vector).

  (** The equation at t depends only on the path near t. *)
  Lemma driven_locally M (x y : R -> vector) a b t : a < t < b ->
    (forall s k, a < s < b -> (k < n)%nat -> x s k = y s k) ->
    driven n q M V x t -> driven n q M V y t.
  Proof.
    intros Range Same Driven k Row; eapply derivative_is.
    - eapply derivable_pt_lim_locally_ext; [exact Range| |apply (Driven k Row)].
      intros s Near; cbv beta; now rewrite Same.
    - apply sum_ext; intros; now rewrite Same.
  Qed.

  (** One flow after another is a flow. *)
  Lemma flows_then a b c x0 x1 x2 : a <= b <= c -> flows n q N V a b x0 x1 -> flows n q N V b c x1 x2 ->
    flows n q N V a c x0 x2.
  Proof.
    intros Order (x & early & First & Start & Meets & Before) (y & late & Second & Resumes & End & After).
    set (z := fun t i => x (Rmin t b) i + y (Rmax t b) i - y b i).
    assert (Early : forall s k, s <= b -> z s k = x s k) by (intros; unfold z; rewrite Rmin_left, Rmax_right by lra;
      ring).
    assert (Late : forall s k, b <= s -> (k < n)%nat -> z s k = y s k).
    { intros s k Later Row; unfold z; rewrite Rmin_right, Rmax_left, Meets, Resumes by assumption; ring. }
    exists z, (b :: early ++ late); repeat split.
    - intro i; unfold z; continuous.
      + apply (continuity_comp _ (fun t => x t i) (continuous_min b) (First i)).
      + apply (continuity_comp _ (fun t => y t i) (continuous_max b) (Second i)).
    - intros i Row; rewrite Early by lra; auto.
    - intros i Row; rewrite Late by (lra || assumption); auto.
    - intros t Range Regular; simpl in Regular; rewrite in_app_iff in Regular.
      destruct (Rtotal_order t b) as [Less|[->|More]]; [|tauto|].
      + apply (driven_locally _ x z a b); [lra|intros; rewrite Early; lra|apply Before; [lra|tauto]].
      + apply (driven_locally _ y z b c); [lra|intros; rewrite Late; (lra || assumption)|apply After; [lra|tauto]].
  Qed.

  (** A flow may take no time. *)
  Lemma flows_none a x0 : flows n q N V a a x0 x0.
  Proof. exists (fun _ => x0), []; repeat split; [intro; continuous|intros; lra]. Qed.

  (** exp(h [M; 0]) (x0, v) *)
  Definition held_move (M : real_matrix) (h : R) (x0 v : vector) : vector :=
    fun i => sum_to (n + q) (fun j => transition n q M h i j * appended n x0 v j).

  (** It solves the equation while the matrix is M and the signals are held at v. *)
  Theorem flows_held M a b x0 v : (forall t, a < t < b -> N t = M) ->
    (forall l, (l < q)%nat -> grows_at (fun t => V t l) a b (v l)) -> flows n q N V a b x0 (held_move M (b - a) x0 v).
  Proof.
    intros Steady Held; set (z := fun t => held_move M (t - a) x0 v).
    assert (Slope : forall k t, (k < n)%nat -> derivative (fun s => z s k) t (sum_to (n + q) (fun l => M k l * z t l))).
    { intros k t Row; eapply derivative_is.
      - apply (derivative_sum (n + q) (fun j s => transition n q M (s - a) k j * appended n x0 v j)); intros j _.
        apply derivative_scale_right, (derivative_shifted (fun s => transition n q M s k j)), exp_derivative; lia.
      - rewrite sum_assoc; apply sum_ext; intros; now rewrite padded_upper. }
    assert (Signals : forall t l, (l < q)%nat -> z t (n + l)%nat = v l).
    { intros t l Place; rewrite <- (appended_second n x0 v l), <- (sum_identity (n + q) (appended n x0 v)) by lia.
      apply sum_ext; intros; now rewrite transition_lower by lia. }
    exists (fun t i => if (i <? n)%nat then z t i else 0), []; repeat split.
    - intro i; destruct (Nat.ltb_spec i n) as [Row|_];
        [apply (continuous_derivable _ _ (fun t => Slope i t Row))|continuous].
    - intros i Row; rewrite (proj2 (Nat.ltb_lt _ _) Row), <- (appended_first n x0 v i Row).
      rewrite <- (sum_identity (n + q) (appended n x0 v)) by lia.
      apply sum_ext; intros; now rewrite Rminus_diag_eq, transition_start.
    - now intros i ->%Nat.ltb_lt.
    - intros t Range _ k Row; rewrite Steady, (proj2 (Nat.ltb_lt _ _) Row) by exact Range; eapply derivative_is.
      + apply derivative_minus; [apply (Slope k t Row)|].
        apply (derivative_sum q (fun l s => M k (n + l)%nat * V s l)); intros l Place.
        apply derivative_scale, (grows_derivative _ _ _ _ _ (Held l Place) Range).
      + rewrite sum_split, (sum_ext q _ (fun l => M k (n + l)%nat * v l)) by (intros; now rewrite Signals).
        ring_simplify; apply sum_ext; now intros j ->%Nat.ltb_lt.
  Qed.
End Flows.

(** What grows steadily on an interval does so on any part of it. *)
Lemma grows_on_part v a b mean a' b' : grows_at v a b mean -> a <= a' -> b' <= b -> grows_at v a' b' mean.
Proof. intros Grows Start End t Range; rewrite (Grows t), (Grows a') by lra; ring. Qed.

Section Held.
  Variables (W : drive) (T : R) (slices : nat) (u d : vector).
  Notation m := (input_count W).
  Notation c := (push_count W).
  Notation rate := (input_rate W).
  Notation h := (T / INR rate).
  Notation g := (T / INR slices).

  (** The integral of the disturbance that is its centre plus the s-th block of d in slice s. *)
  Definition held_disturbance (t : R) : vector :=
    fun l => push_centre W l * t + if is_free W then ramp g slices (fun s => d (s * c + l)%nat) t else d l * t.

  (** d keeps to the half-widths, and there is one slice unless the disturbance is free. *)
  Definition held_pushes : Prop :=
    (0 < slices)%nat /\ (is_free W = false -> slices = 1%nat) /\
    forall s l, (s < slices)%nat -> (l < c)%nat -> Rabs (d (s * c + l)%nat) <= push_radius W l.

  Hypothesis Period : 0 < T.
  Hypothesis Pushes : held_pushes.
  Notation V := (signals W T u held_disturbance).

  (** The slices have a length. *)
  Lemma slice_positive : 0 < g.
  Proof. apply Rdiv_lt_0_compat, lt_0_INR; [exact Period|apply Pushes]. Qed.

  (** It is a disturbance. *)
  Lemma held_is_disturbance : is_disturbance W held_disturbance.
  Proof.
    pose proof (Rlt_le _ _ slice_positive) as Sign; destruct Pushes as (Slices & _ & Small); unfold held_disturbance;
      split.
    - intros s t Order; apply within_radius; intros l Place; fold (push_centre W l) (push_radius W l).
      pose proof (Small 0%nat l Slices Place) as First; simpl in First; destruct (is_free W).
      + pose proof (ramp_changes g slices (fun s => d (s * c + l)%nat) _ s t Sign (bound_nonneg _ _ First)
                      (fun j Slice => Small j l Slice Place) (Rlt_le _ _ Order)) as Slow.
        pose proof (Rinv_0_lt_compat (t - s) ltac:(lra)).
        eapply abs_le_via; [apply (abs_mult_le _ (/ (t - s)) _ (/ (t - s)) Slow), abs_le_iff; lra| |apply Req_le];
          field; lra.
      + apply (abs_le_via _ _ _ _ First); [field|]; lra.
    - intros ->; exists (fun l => push_centre W l + d l); intros; ring.
  Qed.

  (** It is held over each slice. *)
  Lemma held_in_slices : in_slices false T slices m c V d (magnitudes d).
  Proof.
    intros s l Slice Place; split; [apply Rle_refl|]; intros t Range; rewrite !signals_push by exact Place.
    pose proof (Rlt_le _ _ slice_positive) as Sign; destruct Pushes as (_ & Single & _).
    unfold held_disturbance; destruct (is_free W).
    - rewrite (ramp_grows g slices _ s Sign Slice t Range); ring.
    - replace s with 0%nat by (specialize (Single eq_refl); lia); simpl; ring.
  Qed.

  Hypothesis Rate : (0 < rate)%nat.

  (** All the signals are held on an interval that lies in span i and in slice s. *)
  Lemma all_held i s a b : (i < rate)%nat -> (s < slices)%nat ->
    INR i * h <= a -> b <= INR (S i) * h -> INR s * g <= a -> b <= INR (S s) * g ->
    forall l, (l < signal_count W)%nat -> grows_at (fun t => V t l) a b
      (appended m (fun l => u (i * m + l)%nat) (appended c (fun l => d (s * c + l)%nat) (fun _ => 1)) l).
  Proof.
    unfold signal_count; intros Span Slice After Before After' Before' l Range; destruct (Nat.ltb_spec l m)
      as [Input|Later].
    { rewrite appended_first by exact Input;
      now apply (grows_on_part _ _ _ _ _ _ (signals_input W T u _ Period Rate i l Span Input)). }
    replace l with (m + (l - m))%nat by lia; rewrite appended_second; destruct (Nat.ltb_spec (l - m) c) as [Push|Last].
    - rewrite appended_first by exact Push;
        now apply (grows_on_part _ _ _ _ _ _ (proj2 (held_in_slices s _ Slice Push))).
    - replace (l - m)%nat with (c + 0)%nat by lia; intros t _; rewrite appended_second, !signals_time; ring.
  Qed.

  (** So there is a flow over the whole period, pieced together from rate · slices equal parts. *)
  Theorem held_flow_exists N x0 : exists x1, flows (state_count W) (signal_count W) (fun _ => N) V 0 T x0 x1.
  Proof.
    pose proof (proj1 Pushes) as Slices; pose proof (lt_0_INR _ Rate) as Spans; pose proof (lt_0_INR _ Slices) as Parts.
    set (e := T / INR rate / INR slices); assert (Sign : 0 <= e) by (apply Rlt_le; now repeat apply Rdiv_lt_0_compat).
    assert (Coarse : forall k count step, (0 < count)%nat -> step = INR count * e ->
              INR (k / count) * step <= INR k * e /\ INR (S k) * e <= INR (S (k / count)) * step).
    { intros k count step Count ->; rewrite <- !Rmult_assoc, <- !mult_INR.
      pose proof (Nat.div_mod k count); pose proof (Nat.mod_upper_bound k count); split; apply multiples_grow;
        (exact Sign || lia). }
    enough (Reach : forall k, (k <= rate * slices)%nat ->
              exists x1, flows (state_count W) (signal_count W) (fun _ => N) V 0 (INR k * e) x0 x1).
    { specialize (Reach _ (le_n _)); now replace (INR (rate * slices) * e) with T in Reach
      by (rewrite mult_INR; unfold e; field; lra). }
    induction k as [|k IH]; intro Range; [exists x0; rewrite Rmult_0_l; apply flows_none|].
    destruct IH as [x1 Flows]; [lia|].
    destruct (Coarse k slices h Slices ltac:(unfold e; field; lra)), (Coarse k rate g Rate ltac:(unfold e; field; lra)).
    eexists; eapply flows_then; [|exact Flows|apply flows_held; [reflexivity|]].
    - split; [apply Rmult_le_pos; [apply pos_INR|exact Sign]|apply multiples_grow; [exact Sign|lia]].
    - apply (all_held (k / slices) (k / rate)); try assumption; apply Nat.div_lt_upper_bound; lia.
  Qed.
End Held.

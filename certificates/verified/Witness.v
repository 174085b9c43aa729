(** Witnesses of a discrete plant: the trajectory is simulated exactly, and held against every condition. *)

From Svo Require Export Output Vertices.

Record witness := {
  first_state : list number; weights : list number; values : list (list number); pushes : list (list number);
  left_out : list nat; sets_in : option nat }.

(** The features at p. Where they are undefined, no witness is accepted. *)
Definition is_defined (P : plant) (p : list number) := if feature_values P p then true else false.
Definition features_of (P : plant) (p : list number) := match feature_values P p with Some point => point | None => [] end.

Definition evaluate (F : family) (p x u d : list number) : list number :=
  let M := at_point (fixed F) (slopes F) p in
  axpy (axpy (axpy (offset M) one (product (on_disturbance M) d)) one (product (on_input M) u)) one (product (on_state M) x).

Definition point_in (b : box) (v : list number) := contained (map (fun a => (a, a)) v) b.
Definition point_satisfies (H : rows) (x : list number) := forallb (fun row => leb (inner (fst row) x) (snd row)) H.

Definition starts_at (X : initial_set) (x w : list number) : bool :=
  match X with
  | Rows H => point_satisfies H x
  | Vertices n G => forallb (leb zero) w && eqb (inner (repeat one n) w) one && same x (product G w)
  | Zonotope centre G => forallb (fun a => leb (abs a) one) w && same x (plus_times centre one (product G w))
  end.

Definition point_explains (St : statement) (s : sample) (p x : list number) :=
  let ys := evaluate (outputs (plant_at St s)) (features_of (plant_at St s) p) x (input s) [] in
  forallb (fun j => match nth_error (measured s) j, noise_range St s j with
                    | Some (Some y), Some (low, high) => let n := sub y (nth j ys zero) in leb low n && leb n high
                    | _, _ => true
                    end) (seq 0 (length (measured s))).

(** The matrices at a point's features are applied exactly. *)
Lemma evaluate_sound P F p x u d i : is_defined P p = true ->
  vector_of (evaluate F (features_of P p) x u d) i = apply_at F (features_at P (vector_of p)) (vector_of x) (vector_of u) (vector_of d) i.
Proof.
  unfold is_defined, features_of; destruct feature_values as [point|] eqn:Point; [intros _|easy].
  unfold apply_at; rewrite <- (weighted_ext _ _ _ _ _ _ _ (fun j => feature_values_sound _ _ _ j Point)), <- at_point_sound.
  unfold evaluate, apply; reals; ring.
Qed.

Definition point_disturbs (St : statement) (s : sample) (d : list number) :=
  let sizes := spans_at St s (half_widths (disturbance St)) in
  let centred := axpy d (neg one) (centres (disturbance St)) in
  forallb (fun i => leb (abs (nth i centred zero)) (nth i sizes zero)) (seq 0 (length sizes)).

(** That tests the bounds in force. *)
Lemma point_disturbs_sound St s d : point_disturbs St s d = true -> disturbs St s (vector_of d).
Proof.
  unfold point_disturbs; rewrite forallb_forall, disturbs_iff, bounded_iff; intros Each i Channel.
  assert (Small : In i (seq 0 (length (spans_at St s (half_widths (disturbance St)))))) by (apply in_seq; lia).
  apply Each, leb_true in Small; rewrite value_abs, <- !vector_of_nth, vector_axpy, value_neg, value_one in Small.
  rewrite abs_between in *; lra.
Qed.

Lemma apply_at_ext F p x u d e i : (forall j, d j = e j) -> apply_at F p x u d i = apply_at F p x u e i.
Proof.
  intro E; assert (A : forall M, apply M x u d i = apply M x u e i) by (intro; unfold apply, times; now rewrite (dot_ext _ _ _ E)).
  unfold apply_at; rewrite A; f_equal; revert p; induction (slopes F) as [|M Ms IH]; simpl; intros; now rewrite ?A, ?IH.
Qed.

Lemma point_in_sound b v : point_in b v = true -> within b (vector_of v).
Proof. intro H; apply (contained_sound _ _ _ H); clear; induction v; simpl; [easy|]; split; [cbn; lra|apply IHv]. Qed.

Lemma point_satisfies_sound H x : point_satisfies H x = true -> satisfies H (vector_of x).
Proof. unfold point_satisfies; rewrite forallb_forall; intro A; apply Forall_forall; intros row I%A; now reals. Qed.

Lemma each_entry (P : R -> Prop) test w : P 0 -> (forall a, test a = true -> P (value a)) -> forallb test w = true -> forall j, P (vector_of w j).
Proof. rewrite forallb_forall; intros Z Test All j; unfold vector_of; destruct nth_error eqn:N; eauto using nth_error_In. Qed.

Lemma starts_at_sound X x w : starts_at X x w = true -> starts_in X (vector_of x).
Proof.
  destruct X; simpl; intros Test; [now apply point_satisfies_sound|..]; exists (vector_of w); apply andb_prop in Test as [Test Same].
  - apply andb_prop in Test as [Signs Sum]; repeat split; [|now reals|intro; rewrite (same_vector _ _ _ Same); now reals].
    apply (each_entry (Rle 0) _ _ (Rle_refl 0)) with (2 := Signs); intros; now reals.
  - split; [|intro; rewrite (same_vector _ _ _ Same), vector_plus_times; reals; ring].
    apply (each_entry (fun v => Rabs v <= 1)) with (3 := Test); [rewrite Rabs_R0; lra|intros; now reals].
Qed.

Section Witness.
  Variables (St : statement) (r : region) (kept : list sample) (w : witness).
  Let steps := length kept.

  Definition witness_onset := if earlier r then match sets_in w with Some k => k | None => steps end else 0%nat.

  (** The parameters at step k. A fault that has not set in within the log does so just after it. *)
  Definition values_at (k : nat) : list number :=
    if ((witness_onset =? steps) && (k =? steps))%nat then map fst (range r)
    else nth (Nat.min k (Nat.min (pred steps) (pred (length (values w))))) (values w) [].

  Definition parameters_ok (k : nat) :=
    (if (k <? witness_onset)%nat then match earlier r with Some b => point_in b (values_at k) | None => false end
     else point_in (range r) (values_at k))
    && (negb (constant St) || (k =? steps) || (S k =? witness_onset) || same (values_at (S k)) (values_at k))%nat.

  Definition next_state (k : nat) (x : list number) : list number :=
    match nth_error kept k with
    | Some s => evaluate (dynamics (plant_at St s)) (features_of (plant_at St s) (values_at k)) x (input s) (nth k (pushes w) [])
    | None => x
    end.

  Definition step_ok (k : nat) (x : list number) :=
    point_satisfies (constraints St) x
    && match nth_error kept k with
       | Some s => is_defined (plant_at St s) (values_at k)
                   && (existsb (Nat.eqb k) (left_out w) || point_explains St s (values_at k) x)
                   && ((S k =? steps)%nat || point_disturbs St s (nth k (pushes w) []))
       | None => false
       end
    && (length (filter (fun j => (j <=? k) && (k <? j + window St)) (nodup Nat.eq_dec (left_out w))) <=? most_outliers St)%nat.

  Fixpoint walk (more k : nat) (x : list number) : bool :=
    match more with O => true | S more => if step_ok k x then walk more (S k) (next_state k x) else false end.

  Definition is_witness :=
    negb (continuous St) && (0 <? steps)%nat && (witness_onset <=? steps)%nat && starts_at (initial St) (first_state w) (weights w)
    && forallb parameters_ok (seq 0 (S steps)) && walk steps 0 (first_state w).

  Fixpoint state_at (k : nat) := match k with O => first_state w | S k => next_state k (state_at k) end.

  Lemma walk_sound more : forall k j, walk more k (state_at k) = true -> (k <= j < k + more)%nat -> step_ok j (state_at j) = true.
  Proof.
    induction more; cbn [walk]; intros k j H Range; [lia|]; destruct (step_ok k) eqn:Ok; [|easy].
    destruct (Nat.eq_dec j k) as [->|]; [easy|]; apply (IHmore (S k)); [apply H|lia].
  Qed.

  Definition witness_trajectory :=
    {| state := fun k => vector_of (state_at k); parameters := fun k => vector_of (values_at (Nat.min k steps));
       onset := witness_onset; at_onset := vector_of (values_at (Nat.min witness_onset steps)) |}.

  Lemma witness_admissible enclosures later : is_witness = true -> admissible St enclosures (kept ++ later) r witness_trajectory (pred steps).
  Proof.
    intros [[[[[Discrete%negb_true_iff Steps%Nat.ltb_lt]%andb_prop Onset%Nat.leb_le]%andb_prop Starts]%andb_prop Values]%andb_prop Walk]%andb_prop.
    unfold witness_trajectory; set (T := {| state := _ |}).
    assert (Sampled : forall k, at_sample T k = parameters T k).
    { intro k; unfold at_sample; now destruct (Nat.eqb_spec k (onset T)) as [->|]. }
    rewrite forallb_forall in Values.
    assert (P : forall k, parameters_ok (Nat.min k steps) = true) by (intro; apply Values, in_seq; lia).
    assert (W : forall k, (k <= pred steps)%nat -> step_ok k (state_at k) = true) by (intros; apply (walk_sound steps 0); [easy|lia]).
    constructor; cbn [T state parameters onset].
    - eapply starts_at_sound, Starts.
    - intros k ?; specialize (P k); apply andb_prop in P as [P _]; destruct (Nat.ltb_spec (Nat.min k steps) witness_onset); [lia|now apply point_in_sound].
    - intros k ?; specialize (P k); apply andb_prop in P as [P _]; destruct (Nat.ltb_spec (Nat.min k steps) witness_onset); [|lia].
      destruct (earlier r); [eauto using point_in_sound|easy].
    - now left.
    - intros Constant k ? i; destruct (le_lt_dec steps k); [now rewrite !Nat.min_r by lia|]; specialize (P k); rewrite !Nat.min_l in * by lia.
      apply andb_prop in P as [_ P]; rewrite Constant in P; destruct (Nat.eqb_spec k steps), (Nat.eqb_spec (S k) witness_onset); try lia.
      now apply same_vector.
    - intros k s ? Sample; rewrite nth_error_app1 in Sample by (fold steps; lia); unfold moves; rewrite Discrete; cbn [T state parameters].
      destruct (andb_prop _ _ (W k ltac:(lia))) as [[_ Tests]%andb_prop _]; rewrite Sample in Tests.
      apply andb_prop in Tests as [[Defined _]%andb_prop Disturbs]; destruct (Nat.eqb_spec (S k) steps); [lia|].
      eexists; split; [apply point_disturbs_sound, Disturbs|].
      intro; cbn [state_at]; unfold next_state; now rewrite Sample, evaluate_sound, Nat.min_l by (lia || exact Defined).
    - intros k [[C _]%andb_prop _]%W%andb_prop; now apply point_satisfies_sound.
    - intros k some Time Distinct Outliers; destruct (andb_prop _ _ (W k Time)) as [_ Few%Nat.leb_le]; etransitivity; [|apply Few].
      apply NoDup_incl_length; [easy|]; intros j ((s & Sample & Not) & Window)%Outliers; apply filter_In; split.
      2: apply andb_true_intro; split; [apply Nat.leb_le|apply Nat.ltb_lt]; lia.
      rewrite nth_error_app1 in Sample by (fold steps; lia); destruct (andb_prop _ _ (W j ltac:(lia))) as [[_ E]%andb_prop _].
      rewrite Sample in E; apply andb_prop in E as [[Defined E]%andb_prop _].
      apply nodup_In; apply orb_prop in E as [(i & ? & ->%Nat.eqb_eq)%existsb_exists|E]; [easy|].
      destruct Not; apply explains_iff; intros i y low high M N; unfold point_explains in E; rewrite forallb_forall in E.
      specialize (E i); rewrite M, N in E; destruct (andb_prop _ _ (E ltac:(apply in_seq; split; [lia|apply nth_error_Some; congruence]))).
      reals; rewrite <- vector_of_nth, (evaluate_sound _ _ _ _ _ _ _ Defined), (apply_at_ext _ _ _ _ _ (fun _ => 0) _ vector_of_nil) in *.
      unfold output, outputs_at; rewrite Sampled; cbn [T state parameters]; rewrite Nat.min_l by lia; lra.
  Qed.

  Theorem witness_sound enclosures later : is_witness = true -> exists T, admissible St enclosures (kept ++ later) r T (pred steps).
  Proof. eauto using witness_admissible. Qed.

  (** The parameters at the last sample, as a list of none or one: none if a fault has not set in by then. *)
  Definition final_values : list (list number) := if (witness_onset <? steps)%nat then [values_at (pred steps)] else [].

  Theorem final_values_sound enclosures later p : is_witness = true -> In p final_values ->
    exists T, admissible St enclosures (kept ++ later) r T (pred steps) /\ (onset T <= pred steps)%nat /\ parameters T (pred steps) = vector_of p.
  Proof.
    unfold final_values; intros Fits Listed; destruct (Nat.ltb_spec witness_onset steps); [destruct Listed as [<-|[]]|easy].
    exists witness_trajectory; split; [now apply witness_admissible|]; simpl; split; [lia|].
    now rewrite Nat.min_l by lia.
  Qed.
End Witness.

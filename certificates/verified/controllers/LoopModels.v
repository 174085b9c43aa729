(** From vertex models with a remainder to the models that a loop's proof uses.

    Those have no offset column. The plant has no offset, so each of its moves can be scaled up at will, and beside a
    large move the offsets of the vertices and of the remainder count for nothing. *)

From Svo Require Export Envelope Models.

Definition magnified (k : R) (v : vector) : vector := fun i => k * v i.

(** x' - e is in the hull of the vertices' images, and e is within the remainder. *)
Definition near_vertices (n : nat) (all : list affine) (rest : affine) (x u d x' : vector) :=
  exists e, (forall i, (i < n)%nat -> Rabs (e i) <= apply rest (magnitudes x) (magnitudes u) (magnitudes d) i) /\
    forall f, linear f -> exists M, In M all /\ f x' <= f (apply M x u d) + f e.

(** A linear function of n coordinates is bounded on a box. *)
Lemma bounded_on_box f sizes n : linear f ->
  exists top, forall e, (forall i, (i < n)%nat -> Rabs (e i) <= sizes i) -> f (stack n e zeros) <= top.
Proof.
  intro Linear; induction n as [|n (top & IH)].
  - exists 0; intros e _; right; now apply linear_zero.
  - exists (top + sizes n * Rabs (f (unit_vector n))); intros e Within.
    rewrite (Linear 1 (e n) (stack n e zeros) (unit_vector n)).
    + apply Rplus_le_compat; [rewrite Rmult_1_l; apply IH; auto|].
      eapply Rle_trans; [apply Rle_abs|]; rewrite Rabs_mult.
      apply Rmult_le_compat_r; [apply Rabs_pos|auto].
    + intro i; unfold stack, zeros, unit_vector.
      destruct (Nat.ltb_spec i (S n)), (Nat.ltb_spec i n), (Nat.eqb_spec i n) as [->|]; (lia || ring).
Qed.

(** One size bounds the offsets of some maps. *)
Lemma offsets_are_bounded (all : list affine) : exists sizes, forall M i, In M all ->
  Rabs (vector_of (offset M) i) <= sizes i.
Proof.
  induction all as [|first all (sizes & IH)]; [now exists zeros|].
  exists (fun i => Rmax (Rabs (vector_of (offset first) i)) (sizes i)).
  intros M i [->|Later]; apply Rmax_Rle; [left; lra|right; auto].
Qed.

(** What stays below a constant when it is scaled up is not positive. *)
Lemma scaled_away v top : (forall k, 0 < k -> k * v <= top) -> v <= 0.
Proof.
  intro Each; apply Rnot_lt_le; intro Positive.
  pose proof (Rabs_pos top) as Sign; pose proof (Rle_abs top) as Above.
  specialize (Each ((Rabs top + 1) / v) ltac:(apply Rdiv_lt_0_compat; lra)).
  replace (_ * v) with (Rabs top + 1) in Each by (field; lra); lra.
Qed.

(** Two rows side by side act on a stack. *)
Lemma dot_both a b v w : dot (a ++ b) (stack (length a) v w) = dot a v + dot b w.
Proof. now rewrite dot_stack, firstn_app, skipn_app, Nat.sub_diag, firstn_all, skipn_all, app_nil_r. Qed.

Section Flat.
  Variable P : loop_plant.
  Let n := plant_order P.

  (** Row i of [A B L]. *)
  Definition state_part (M : affine) (i : nat) := padded n (nth i (on_state M) []).
  Definition input_part (M : affine) (i : nat) := padded (actuators P) (nth i (on_input M) []).
  Definition driving_row (M : affine) (i : nat) := state_part M i ++ input_part M i ++ nth i (on_disturbance M) [].

  Definition has_columns (M : affine) :=
    forallb (fun i => (length (state_part M i) =? n)%nat && (length (input_part M i) =? actuators P)%nat) (seq 0 n).

  Definition linear_part (all : list affine) (rest : affine) : option linear_model :=
    check forallb has_columns (rest :: all);
    Some {| vertex_matrices := map (fun M => tabulate n (driving_row M)) all; error_matrix :=
      tabulate n (driving_row rest) |}.

  (** Those rows act on (x, u, d) as the map does, but for its offset. *)
  Lemma apply_driving_row M x u d i : has_columns M = true -> (i < n)%nat ->
    apply M x u d i = dot (nth i (tabulate n (driving_row M)) []) (drivers P x u d) + vector_of (offset M) i.
  Proof.
    unfold has_columns; rewrite forallb_forall; intros Columns Index.
    destruct (andb_prop _ _ (Columns i ltac:(apply in_seq; lia))) as [States%Nat.eqb_eq Inputs%Nat.eqb_eq].
    rewrite nth_tabulate by exact Index.
    unfold drivers, driving_row; fold n; rewrite <- States, <- Inputs, !dot_both.
    unfold apply, times, state_part, input_part, padded; rewrite !dot_plus_times, !dot_zeros, value_one; ring.
  Qed.

  (** A row's value grows with (x, u, d). *)
  Lemma dot_magnified row k x u d :
    dot row (drivers P (magnified k x) (magnified k u) (magnified k d)) = k * dot row (drivers P x u d).
  Proof.
    rewrite (dot_linear row k 0 (drivers P x u d) zeros); [ring|].
    intro i; unfold drivers, stack, magnified; destruct (i <? _)%nat; [|destruct (_ <? _)%nat]; ring.
  Qed.

  (** So does the remainder. *)
  Lemma remainder_magnified row k x u d : 0 < k ->
    dot row (drivers P (magnitudes (magnified k x)) (magnitudes (magnified k u)) (magnitudes (magnified k d)))
    <= k * terms row (drivers P x u d).
  Proof.
    intro Positive; eapply Rle_trans; [apply (dot_magnitudes _ _ (magnified k (magnitudes (drivers P x u d))))|].
    - intro i; unfold drivers, stack, magnified, magnitudes.
      destruct (i <? _)%nat; [|destruct (_ <? _)%nat]; rewrite Rabs_Rabsolu, Rabs_mult, (Rabs_pos_eq k); lra.
    - rewrite terms_dot, (dot_linear _ k 0 (magnitudes (drivers P x u d)) zeros) by (intro; unfold magnified; ring);
        lra.
  Qed.

  (** A move that is near the vertices at every scale is in the hull of their linear parts. *)
  Theorem linear_part_sound all rest m x u d x' : linear_part all rest = Some m ->
    (forall k, 0 < k -> near_vertices n all rest (magnified k x) (magnified k u) (magnified k d) (magnified k x')) ->
    in_hull n m (drivers P x u d) x'.
  Proof.
    unfold linear_part; intros Model Near f c b Linear Each.
    destruct forallb eqn:Columns; [injection Model as <-; rewrite forallb_forall in Columns|discriminate].
    set (w := drivers P x u d) in *; set (g v := f (stack n v zeros)).
    assert (LinearOnStates : linear g).
    { intros s t y z v Mix; apply Linear; intro i; unfold stack, zeros; destruct (i <? n)%nat; [apply Mix|ring]. }
    assert (Parts : forall v, f (stack n v c) = g v + f (stack n zeros c)).
    { intro v; apply (linear_sum _ _ _ _ Linear); intro i; unfold stack, zeros; destruct (i <? n)%nat; ring. }
    destruct (offsets_are_bounded all) as (sizes & Offsets).
    destruct (bounded_on_box f (fun i => sizes i + Rabs (vector_of (offset rest) i)) n Linear) as (top & Top).
    apply Rminus_le, (scaled_away _ top); intros k Positive.
    destruct (Near k Positive) as (e & Small & Hull); destruct (Hull g LinearOnStates) as (M & Vertex & Extreme).
    set (own i := terms (nth i (tabulate n (driving_row rest)) []) w).
    set (part i := stack n (fun i => ratio (e i) (k * own i + Rabs (vector_of (offset rest) i))) zeros i).
    assert (Part : forall i, (i < n)%nat ->
              (k * own i + Rabs (vector_of (offset rest) i)) * part i = e i /\ Rabs (part i) <= 1).
    { intros i Index; unfold part; rewrite stack_upper by exact Index; apply ratio_spec.
      eapply Rle_trans; [exact (Small i Index)|].
      rewrite apply_driving_row by (exact Index || apply Columns; now left).
      apply Rplus_le_compat; [now apply remainder_magnified|apply Rle_abs]. }
    assert (Shrinks : forall i v, 0 <= v -> Rabs (part i * v) <= v).
    { intros i v Sign; rewrite Rabs_mult, (Rabs_pos_eq v Sign); rewrite <- (Rmult_1_l v) at 2.
      apply Rmult_le_compat_r; [exact Sign|].
      destruct (Nat.ltb i n) eqn:Index; [now apply Part, Nat.ltb_lt|].
      unfold part, stack, zeros; rewrite Index, Rabs_R0; lra. }
    set (scaled_part i := times (tabulate n (driving_row M)) w i + part i * own i).
    set (fixed_part i := vector_of (offset M) i + part i * Rabs (vector_of (offset rest) i)).
    assert (Sum : g (apply M (magnified k x) (magnified k u) (magnified k d)) + g e
      = k * g scaled_part + 1 * g fixed_part).
    { rewrite <- (linear_sum g _ _ _ LinearOnStates (fun _ => eq_refl)),
      <- (LinearOnStates _ _ _ _ _ (fun _ => eq_refl)).
      unfold g; f_equal; apply stack_ext; intros i Index.
      rewrite apply_driving_row, dot_magnified, <- (proj1 (Part i Index)) by (exact Index || apply Columns; now right).
      unfold scaled_part, fixed_part, times, w; ring. }
    assert (Fixed : g fixed_part <= top).
    { apply Top; intros i _; eapply Rle_trans; [apply Rabs_triang|].
      apply Rplus_le_compat; [now apply Offsets|apply Shrinks, Rabs_pos]. }
    assert (Scaled : f (stack n scaled_part c) <= b).
    { apply Each; [exact (in_map (fun M => tabulate n (driving_row M)) _ _ Vertex)|].
      intro i; apply Shrinks, terms_nonnegative. }
    rewrite (LinearOnStates k 0 x' zeros) in Extreme by (intro; unfold magnified; ring).
    rewrite Parts in Scaled |- *; apply (Rmult_le_compat_l k) in Scaled; lra.
  Qed.
End Flat.

Definition has_no_offset (F : family) := forallb (fun M => all_zero (offset M)) (fixed F :: slopes F).

(** A plant with no offset is homogeneous. *)
Lemma apply_at_magnified F p k x u d i : has_no_offset F = true ->
  apply_at F p (magnified k x) (magnified k u) (magnified k d) i = k * apply_at F p x u d i.
Proof.
  assert (One : forall M, all_zero (offset M) = true -> apply M (magnified k x) (magnified k u) (magnified k d) i
    = k * apply M x u d i).
  { intros M Zero; unfold apply, times; rewrite <- dot_unit_vector, (dot_all_zero _ Zero).
    assert (Row : forall row v, dot row (magnified k v) = k * dot row v).
    { intros row v; rewrite (dot_linear row k 0 v zeros) by (intro; unfold magnified; ring); ring. }
    rewrite !Row; ring. }
  intros [Fixed%One Slopes]%andb_prop; unfold apply_at; rewrite Fixed, Rmult_plus_distr_l; f_equal.
  revert p; induction (slopes F) as [|M others IH]; intro p; cbn [weighted]; [ring|].
  apply andb_prop in Slopes as [First%One Slopes]; rewrite First, (IH Slopes); ring.
Qed.

(** * A discrete plant: the models at the corners of the box, or at the points of its features' hull *)

Definition corner_loop_model (P : loop_plant) (b : box) : option linear_model :=
  let F := dynamics (the_plant P) in
  check has_no_offset F; do all <- vertices_of (the_plant P) F b; linear_part P all nothing.

(** They hold it. *)
Theorem corner_loop_model_sound P b m : sample_time P = None -> corner_loop_model P b = Some m ->
  models P (input_move P) b m.
Proof.
  unfold corner_loop_model, input_move, dynamics_at; intros -> Model p x u d x' Within Next.
  destruct has_no_offset eqn:NoOffset; [|discriminate].
  destruct vertices_of as [all|] eqn:Vertices; [|discriminate].
  apply (linear_part_sound _ _ _ _ _ _ _ _ Model); intros k _; exists zeros; split.
  - intros i _; rewrite apply_nothing; right; apply Rabs_R0.
  - intros f Linear.
    destruct (vertices_of_sound f _ _ b p (magnified k x) (magnified k u) (magnified k d) all Linear Within Vertices)
      as (M & Vertex & Extreme).
    exists M; split; [exact Vertex|].
    rewrite (linear_zero f zeros Linear), Rplus_0_r by reflexivity.
    eapply Rle_trans; [right|exact Extreme]; apply (linear_ext _ _ _ Linear); intro i.
    now rewrite apply_at_magnified, <- Next.
Qed.

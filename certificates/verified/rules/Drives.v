(** A statement's drive, and the drive in the move from a sample, which may have its own bounds. *)

From Svo Require Import ControlPoints SampledTangent.
From Svo Require Export Models.

Definition stated_drive (St : statement) (C : sampling) : drive := drive_with C (disturbance St).

(** The same for any statement with n states and m inputs. A discrete plant takes one input in a step. *)
Definition drive_for (St : statement) (n m : nat) : drive :=
  match sampled_by St with
  | Some C => stated_drive St C
  | None => {| state_count := n; input_count := m; input_rate := 1; push_bounds := disturbance St; is_free := false |}
  end.

(** Whether a point is in a box. *)
Definition point_in (b : box) (v : list number) := contained (map (fun a => (a, a)) v) b.

Lemma point_in_sound b v : point_in b v = true -> within b (vector_of v).
Proof.
  intro Contained; apply (contained_sound _ _ _ Contained); clear.
  induction v as [|a v IH]; [exact I|split; [cbn; lra|exact IH]].
Qed.

(** * Scaled bounds *)

(** Each range, with its half-width multiplied by its factor. *)
Fixpoint scaled_box (factor : nat -> number) (b : box) : box :=
  match b with
  | [] => []
  | side :: b =>
      let size := mul (factor 0%nat) (radius_of side) in
      (sub (middle_of side) size, add (middle_of side) size) :: scaled_box (fun i => factor (S i)) b
  end.

(** The bounds on the disturbance in the move from a sample. *)
Definition bounds_at (St : statement) (s : sample) : box :=
  scaled_box (fun i => if bounds_by_row St then nth i (disturbance_factors s) zero else one) (disturbance St).

(** They are those of Spec.v. *)
Lemma bounds_at_scaled St s : is_scaled (disturbance_factor St s) (disturbance St) (bounds_at St s).
Proof.
  assert (Each : forall b factor factors, (forall i, value (factor i) = factors i) -> is_scaled factors b (scaled_box factor b)).
  { induction b as [|[low high] b IH]; intros factor factors Same; [exact I|].
    cbn [scaled_box is_scaled]; unfold middle_of, radius_of; cbn [fst snd]; rewrite <- (Same 0%nat).
    split; [reals; lra|]; split; [reals; lra|].
    apply IH; intro i; apply Same. }
  apply Each; intro i; unfold disturbance_factor, by_row.
  destruct (bounds_by_row St); [now rewrite vector_of_nth|apply value_one].
Qed.

(** Scaling keeps the number of ranges and their centres. *)
Lemma is_scaled_each old : forall factors new, is_scaled factors old new -> length new = length old /\ forall l,
  value (middle_of (nth l new (zero, zero))) = middle_of (nth l old (zero, zero)) /\
  value (radius_of (nth l new (zero, zero))) = factors l * radius_of (nth l old (zero, zero)).
Proof.
  induction old as [|[low high] old IH]; intros factors [|[from to] new] Scaled; try contradiction.
  - split; [reflexivity|]; intros [|l]; unfold radius_of; cbn [nth fst snd]; (split; [reflexivity|reals; ring]).
  - destruct Scaled as (Centre & Width & [Length Others]%IH); split; [cbn [length]; now rewrite Length|].
    intros [|l]; [|exact (Others l)].
    unfold middle_of, radius_of; cbn [nth fst snd]; reals; rewrite Centre, Width; split; ring.
Qed.

Section Scaled.
  Variables (St : statement) (C : sampling) (s : sample) (bounds : box).
  Hypothesis Scaled : is_scaled (disturbance_factor St s) (disturbance St) bounds.
  Let c := length (disturbance St).

  (** So the drive with the bounds in force resembles the statement's. *)
  Lemma scaled_resembles : resembles (stated_drive St C) (drive_with C bounds).
  Proof.
    destruct (is_scaled_each _ _ _ Scaled) as [Length Each].
    split; try reflexivity; [exact Length|intro l; apply Each].
  Qed.

  (** The half-widths in force, once for each slice. *)
  Definition slice_spans (slices : nat) := spans_at St s (concat (repeat (half_widths (disturbance St)) slices)).

  (** They are that drive's. *)
  Lemma slice_spans_spec slices : length (slice_spans slices) = (slices * c)%nat /\
    forall j, (j < slices * c)%nat -> vector_of (slice_spans slices) j = slice_radius (drive_with C bounds) j.
  Proof.
    destruct (is_scaled_each _ _ _ Scaled) as [Length Each].
    destruct (slice_widths_at (stated_drive St C) slices) as [Count Widths].
    destruct (spans_at_spec St s (slice_widths (stated_drive St C) slices)) as [Same Entries].
    split; [exact (eq_trans Same Count)|]; intros j Range.
    etransitivity; [apply Entries|]; rewrite (Widths j Range).
    unfold slice_radius, push_radius, push_count; cbn [stated_drive drive_with push_bounds].
    rewrite Length; symmetry; apply Each.
  Qed.

  (** So are those of one slice. *)
  Lemma scaled_radii : with_radii (stated_drive St C) (spans_at St s (half_widths (disturbance St))) (drive_with C bounds).
  Proof.
    split; [exact scaled_resembles|]; cbn [drive_with push_bounds].
    destruct (is_scaled_each _ _ _ Scaled) as [Length Each].
    destruct (slice_spans_spec 1) as [Count Entries].
    unfold slice_spans, slice_radius, push_radius, push_count, c in Count, Entries.
    cbn [repeat concat drive_with push_bounds] in Count, Entries.
    rewrite app_nil_r, Nat.mul_1_l, <- Length in Count, Entries.
    assert (Same : forall l, (l < length bounds)%nat ->
              vector_of (spans_at St s (half_widths (disturbance St))) l = radius_of (nth l bounds (zero, zero))).
    { intros l Range; now rewrite (Entries l Range), Nat.mod_small. }
    revert Count Same; generalize (spans_at St s (half_widths (disturbance St))); clear.
    induction bounds as [|side b IH]; intros [|radius radii] Count Same; try discriminate; constructor.
    - apply (Same 0%nat), Nat.lt_0_succ.
    - apply IH; [now injection Count|].
      intros l Range; apply (Same (S l)); cbn [length]; lia.
  Qed.
End Scaled.

(** * Moves with one value of the parameters *)

(** Such a move is a steady motion. *)
Lemma flows_steadily St C s p h x x' : flows_to St C s p p h x x' ->
  exists bounds, is_scaled (disturbance_factor St s) (disturbance St) bounds /\
    motion (drive_with C bounds) (steady (dynamics_at (plant_at St s) p)) h x (vector_of (input s)) x'.
Proof. intros (bounds & share & Scaled & _ & Motion); rewrite switching_same in Motion; now exists bounds. Qed.

(** Without bounds by row, it is one of the statement's drive. *)
Lemma flows_as_stated St C s p h x x' : bounds_by_row St = false -> flows_to St C s p p h x x' ->
  motion (stated_drive St C) (steady (dynamics_at (plant_at St s) p)) h x (vector_of (input s)) x'.
Proof.
  intros ByRow (bounds & [Length Each]%is_scaled_each & path & D & corners & [Means Held] & Others)%flows_steadily.
  exists path, D, corners; split; [split; [|exact Held]|exact Others].
  intros from to Order; apply within_radius; cbn [stated_drive drive_with push_bounds]; intros l Channel.
  rewrite <- Length in Channel; pose proof (proj1 (within_radius _ _) (Means from to Order) l Channel) as Small.
  cbn [drive_with push_bounds] in Small; rewrite (proj1 (Each l)), (proj2 (Each l)) in Small.
  unfold disturbance_factor, by_row in Small; rewrite ByRow in Small; lra.
Qed.

(** Whatever is added to the inputs or to the controller's next state adds its own norm to that of the loop's state. *)

From Svo Require Export Storage.

Definition unit_vector (j : nat) : vector := fun i => if (i =? j)%nat then 1 else 0.
Definition bumped (v : vector) (j : nat) (t : R) : vector := fun i => v i + t * unit_vector j i.

(** A unit vector picks an entry of a row. *)
Lemma dot_unit_vector row : forall j, dot row (unit_vector j) = vector_of row j.
Proof.
  induction row as [|a row IH]; intros [|j]; try reflexivity; cbn [dot].
  - rewrite (linear_zero _ _ (dot_linear row)) by reflexivity; cbn; ring.
  - change (tail (unit_vector (S j))) with (unit_vector j); rewrite IH, (vector_of_tail (a :: row));
      cbn [tl unit_vector Nat.eqb]; ring.
Qed.

(** The magnitudes of a list's entries. *)
Lemma vector_abs v : vector_of (map abs v) = magnitudes (vector_of v).
Proof.
  extensionality i; unfold magnitudes, vector_of; rewrite nth_error_map.
  destruct (nth_error v i); [apply value_abs|symmetry; apply Rabs_R0].
Qed.

(** A column's entries. *)
Lemma vector_column M j : forall i, vector_of (column_of M j) i = vector_of (nth i M []) j.
Proof.
  induction M as [|row M IH]; intros [|i]; try (cbn [nth column_of map]; now rewrite !vector_of_nil).
  - symmetry; apply vector_of_nth.
  - apply IH.
Qed.

(** A bump adds one term's magnitude at most. *)
Lemma terms_bumped row w j t s : Rabs t <= s -> terms row (bumped w j t) <= terms row w + s * Rabs (vector_of row j).
Proof.
  intro Size; eapply Rle_trans.
  - apply (terms_le _ _ (fun i => 1 * magnitudes w i + s * unit_vector j i)); intros i _.
    eapply Rle_trans; [apply Rabs_triang|]; unfold magnitudes, unit_vector.
    destruct (i =? j)%nat; rewrite ?Rmult_1_r, ?Rmult_0_r, ?Rabs_R0; lra.
  - rewrite (dot_linear _ _ _ _ _ _ (fun _ => eq_refl)), <- terms_dot, dot_unit_vector, vector_abs.
    unfold magnitudes; lra.
Qed.

Definition ratio (v bound : R) : R := if Req_EM_T bound 0 then 0 else v / bound.

(** A value within a bound is that bound times a number within ±1. *)
Lemma ratio_spec v bound : Rabs v <= bound -> bound * ratio v bound = v /\ Rabs (ratio v bound) <= 1.
Proof.
  rewrite !abs_between; unfold ratio; intro Within; destruct (Req_EM_T bound 0) as [Zero|NotZero]; [lra|].
  assert (Product : bound * (v / bound) = v) by now field.
  split; [exact Product|split; apply (Rmult_le_reg_l bound); lra].
Qed.

Definition length_of (Q : matrix) (v : list number) := root_above (inner v (product Q v)).
Definition size_in (Q : matrix) (sizes : list number) := size (Quadratic Q []) (padded (length Q) sizes).

(** It bounds the norm of any vector within those sizes. *)
Lemma size_in_sound Q sizes s v : size_in Q sizes = Some s -> (forall i, Rabs (v i) <= vector_of sizes i) ->
  norm_by Q v <= s.
Proof. intros Size Within; exact (size_sound _ _ _ _ Size (padded_bounded _ _ _ Within)). Qed.

Definition greatest (l : list number) := fold_right max zero l.

(** It is no less than zero, or than any entry. *)
Lemma greatest_spec l : 0 <= greatest l /\ forall a, In a l -> a <= greatest l.
Proof.
  unfold greatest; induction l as [|first l [Sign Others]]; cbn [fold_right]; [rewrite value_zero; split; [lra|easy]|].
  rewrite value_max; split; [apply Rmax_Rle; now right|].
  intros a [->|Listed]; apply Rmax_Rle; [left; lra|right; auto].
Qed.

(** So it bounds each coordinate. *)
Lemma greatest_above l i : vector_of l i <= greatest l.
Proof.
  unfold vector_of; destruct (nth_error l i) eqn:Entry; apply greatest_spec.
  exact (nth_error_In _ _ Entry).
Qed.

(** The norm of the plant's response to one unit in column j. *)
Definition by_column (Q : matrix) (m : linear_model) (j : nat) : option number :=
  do each <- map_all (fun M => length_of Q (column_of M j)) (vertex_matrices m);
  do by_error <- size_in Q (map abs (column_of (error_matrix m) j));
  Some (add (greatest each) by_error).

Section Bumps.
  Variables (P : loop_plant) (m : linear_model) (Q : matrix).
  Hypothesis Fits : model_fits P m = true.
  Hypothesis Sign : nonnegative_form Q.
  Let n := plant_order P.

  Definition reaches (w c : vector) (b : R) := all_reach n m w c (fun v => norm_by Q v <= b).

  (** The triangle inequality, with bounds. *)
  Lemma norm_plus x y z t s b a : (forall i, z i = x i + t * y i) -> Rabs t <= s -> norm_by Q x <= b ->
    norm_by Q y <= a ->
    norm_by Q z <= b + s * a.
  Proof.
    intros Sum Size First Second; eapply Rle_trans; [exact (norm_of_sum _ _ _ _ _ Sign Sum)|].
    apply Rplus_le_compat, Rmult_le_compat; (assumption || apply Rabs_pos || apply sqrt_pos).
  Qed.

  (** Adding t to one of (x, u, d). The error is shared between the old vector and the bump, in proportion. *)
  Lemma bump_driver w c b j a t s : by_column Q m j = Some a -> Rabs t <= s -> reaches w c b ->
    reaches (bumped w j t) c (b + s * a).
  Proof.
    unfold by_column; intros Effect Size Old M e Vertex Strays.
    destruct map_all as [each|] eqn:Each; [|discriminate].
    destruct size_in as [by_error|] eqn:ByError; [|discriminate].
    injection Effect as <-.
    destruct (map_all_in _ _ _ _ Each Vertex) as (own & Length%own_length & Listed%greatest_spec).
    assert (Height : length M = n).
    { apply andb_prop in Fits as [Shapes _]; rewrite forallb_forall in Shapes.
      apply (has_shape_spec _ _ _ (Shapes M Vertex)). }
    set (old i := terms (nth i (error_matrix m) []) w).
    set (new i := Rabs (vector_of (nth i (error_matrix m) []) j)).
    set (part i := ratio (e i) (old i + s * new i)).
    assert (Part : forall i, (old i + s * new i) * part i = e i /\ Rabs (part i) <= 1).
    { intro i; apply ratio_spec; eapply Rle_trans; [apply Strays|now apply terms_bumped]. }
    assert (Shrinks : forall i v, 0 <= v -> Rabs (part i * v) <= v).
    { intros i v Positive; rewrite Rabs_mult, (Rabs_pos_eq v Positive), <- (Rmult_1_l v) at 1.
      rewrite Rmult_1_l; rewrite <- (Rmult_1_l v) at 2; apply Rmult_le_compat_r, Part; exact Positive. }
    rewrite value_add, Rmult_plus_distr_l, <- Rplus_assoc.
    apply (norm_plus (stack n (fun i => times M (bumped w j t) i + part i * old i) c)
                     (stack n (fun i => part i * new i) zeros) _ s).
    - intro i; unfold stack, zeros; destruct (i <? n)%nat; [rewrite <- (proj1 (Part i))|]; ring.
    - pose proof (Rabs_pos t); rewrite Rabs_pos_eq; lra.
    - apply (norm_plus (stack n (fun i => times M w i + part i * old i) c) (vector_of (column_of M j)) _ t).
      + intro i; rewrite vector_column; unfold stack; destruct (Nat.ltb_spec i n).
        * unfold times; rewrite (dot_linear _ 1 t w (unit_vector j)), dot_unit_vector by (intro; unfold bumped; ring);
            ring.
        * rewrite nth_overflow, vector_of_nil by lia; ring.
      + exact Size.
      + apply (Old M _ Vertex); intro i; apply Shrinks, terms_nonnegative.
      + exact (Rle_trans _ _ _ Length Listed).
    - apply (size_in_sound _ _ _ _ ByError); intro i.
      rewrite vector_abs; unfold magnitudes, stack, zeros; rewrite vector_column.
      destruct (i <? n)%nat; [apply Shrinks|rewrite Rabs_R0]; apply Rabs_pos.
  Qed.

  (** Adding t to one of the controller's next states. *)
  Lemma bump_state w c b j a t s : length_of Q (unit_row (n + j)) = Some a -> Rabs t <= s ->
    reaches w c b -> reaches w (bumped c j t) (b + s * a).
  Proof.
    intros Length%own_length Size Old M e Vertex Strays.
    refine (norm_plus _ _ _ t _ _ _ _ Size (Old M e Vertex Strays) Length).
    intro i; rewrite <- dot_unit_vector, dot_unit_row; unfold stack, bumped, unit_vector.
    destruct (Nat.ltb_spec i n), (Nat.eqb_spec (n + j) i), (Nat.eqb_spec (i - n) j); (lia || ring).
  Qed.
End Bumps.

(** v, with [change] added to [count] of its coordinates from [first] on. *)
Definition changed_by (v : vector) (first count : nat) (change : vector) : vector :=
  fun i => v i + stack first zeros (stack count change zeros) i.

(** A change is made one coordinate at a time. *)
Lemma by_coordinates (holds : vector -> R -> Prop) (effects : list number) : forall first v b change sizes,
  (forall j a v b t s, nth_error effects j = Some a -> Rabs t <= s -> holds v b ->
    holds (bumped v (first + j) t) (b + s * a)) ->
  (forall j, (j < length effects)%nat -> Rabs (change j) <= sizes j) ->
  holds v b -> holds (changed_by v first (length effects) change) (b + dot effects sizes).
Proof.
  induction effects as [|a effects IH]; intros first v b change sizes Bump Small Old; cbn [length dot] in *.
  - rewrite Rplus_0_r; replace (changed_by v first 0 change) with v; [exact Old|].
    extensionality i; unfold changed_by, stack, zeros; destruct (i <? first)%nat; cbn; ring.
  - replace (b + _) with (b + sizes 0%nat * a + dot effects (tail sizes)) by ring.
    replace (changed_by _ _ _ _) with
      (changed_by (bumped v (first + 0) (change 0%nat)) (S first) (length effects) (tail change)).
    + apply IH.
      * intros j; rewrite Nat.add_succ_comm; apply (Bump (S j)).
      * intros j Within; apply (Small (S j)); lia.
      * apply Bump; [reflexivity|apply Small; lia|exact Old].
    + extensionality i; unfold changed_by, bumped, unit_vector, stack, zeros, tail.
      destruct (Nat.eqb_spec i (first + 0)), (Nat.ltb_spec i (S first)), (Nat.ltb_spec i first); try lia.
      * replace (i - first)%nat with 0%nat by lia; cbn; ring.
      * ring.
      * replace (i - first)%nat with (S (i - S first)) by lia.
        change (S (i - S first) <? S (length effects))%nat with (i - S first <? length effects)%nat; ring.
Qed.

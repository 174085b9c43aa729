(** Carries a zonotope of states through known inputs, and stacks the outputs on the way. *)

From Svo Require Export DirectModels.

(** A map of (x, u, d, 1): its model, its number of rows, the length of u, and the half-widths of d. *)
Record stage_map := { map_model : taylor; map_rows : nat; map_inputs : nat; map_radii : list number }.

(** The first k entries of v are within their sizes, and those within some numbers of units. *)
Definition sized (unit : positive) (k : nat) (v size : vector) (sizes : list Z) : Prop :=
  forall l, (l < k)%nat -> Rabs (v l) <= size l /\ size l * IZR (Zpos unit) <= row_entry sizes l.

(** That may be shown block by block. *)
Lemma sized_appended {A} unit (d : A) f own k k' v size v' size' rest :
  (forall l, (l < k)%nat -> Rabs (v l) <= size l /\ size l * IZR (Zpos unit) <= IZR (f (nth l own d))) ->
  sized unit k' v' size' rest ->
  sized unit (k + k') (appended k v v') (appended k size size') (map_first d f k own ++ rest).
Proof.
  assert (Length : length (map_first d f k own) = k) by (revert own; induction k; simpl; auto).
  intros First Second l Place; unfold row_entry, appended; destruct (Nat.ltb_spec l k).
  - rewrite app_nth1, nth_map_first by lia; now apply First.
  - rewrite app_nth2, Length by lia; apply Second; lia.
Qed.

Section Unrolling.
  (** There are n states. *)
  Variables (unit : positive) (degree : nat) (is_steady : bool) (n : nat).
  Notation U := (IZR (Zpos unit)).

  (** The image of the states X, which use w of the ξ, under the input u. *)
  Definition mapped (M : stage_map) (u : list number) (X : taylor) (w : nat) : taylor * nat :=
    let m := map_inputs M in
    let c := length (map_radii M) in
    let (D, w) := enlarged c w (of_grid []) [] (fun l => units_above unit (nth l (map_radii M) zero)) in
    let operand := on_top n X (on_top m (single_point unit u) (on_top c D (single_point unit [one]))) in
    let sizes := map_first (0, 0)%Z (fun extent => Z.abs (fst extent) + snd extent)%Z n (extents n X)
                 ++ map_first zero (fun a => units_above unit (abs a)) m u
                 ++ map_first zero (units_above unit) c (map_radii M) ++ [Zpos unit] in
    image_of unit degree (map_rows M) (n + (m + (c + 1))) is_steady w (map_model M) operand sizes.

  (** The outputs at each sample, one below the other. *)
  Fixpoint unrolled (move measure : stage_map) (inputs : list (list number)) (X : taylor) (w : nat) : taylor :=
    match inputs with
    | [] => of_grid []
    | u :: later =>
        let (Y, w) := mapped measure u X w in
        let (next, w) := match later with [] => (X, w) | _ => mapped move u X w end in
        on_top (map_rows measure) Y (unrolled move measure later next w)
    end.

  Variable delta : vector.
  Hypothesis Cube : in_unit_cube delta.

  (** The map takes x and u to y, for some d. If the parameters may vary, it does so at a δ of its own. *)
  Definition takes (M : stage_map) (x : vector) (u : list number) (y : vector) : Prop :=
    let m := map_inputs M in
    let c := length (map_radii M) in
    exists own v d size, in_unit_cube own /\ (is_steady = true -> own = delta) /\
      (forall a, (a < m)%nat -> v a = vector_of u a) /\
      (forall l, (l < c)%nat -> Rabs (d l) <= size l <= vector_of (map_radii M) l) /\
      predicts unit own (map_rows M) (n + (m + (c + 1))) (map_model M) (columns n m c x v d)
        (columns n m c (magnitudes x) (magnitudes v) size) y.

  (** Then the image gives y. *)
  Lemma mapped_gives M u X w xi x y Y w' : mapped M u X w = (Y, w') -> placing w xi ->
    has_point unit delta 0 w xi n X x ->
    takes M x u y -> exists xi', placing w' xi' /\ extends w xi w' xi' /\
      has_point unit delta 0 w' xi' (map_rows M) Y y.
  Proof.
    unfold mapped; destruct enlarged as [D wider] eqn:Pushes; pose proof (denominator_positive unit) as Unit.
    intros Image Placing States (own & v & d & size & Own & Steady & Inputs & Bounds & Predicts).
    assert (Radius : forall l, (l < length (map_radii M))%nat ->
                       size l * U <= IZR (units_above unit (nth l (map_radii M) zero))).
    { intros l Place; eapply Rle_trans; [|apply units_above_spec]; rewrite <- vector_of_nth.
      apply Rmult_le_compat_r; [lra|now apply Bounds]. }
    destruct (enlarged_gives _ unit delta _ xi _ _ _ (fun _ => 0) d _ _ Pushes Placing)
      as (xi1 & Placing1 & Extends & Push).
    { now cbn. }
    { intros l Place; unfold point_of; rewrite sum_zero by (intros; rewrite of_grid_entry, grid_at_nil; ring).
      rewrite !Rminus_0_r; eapply Rle_trans; [|exact (Radius l Place)].
      apply abs_mult_le; [now apply Bounds|rewrite Rabs_pos_eq; lra]. }
    eapply (image_gives _ _ _ _ delta _ xi1) in Image as (xi2 & Placing2 & Further & Gives); try eassumption.
    - exists xi2; split; [exact Placing2|]; split; [eapply extends_trans; eassumption|exact Gives].
    - repeat apply on_top_gives.
      + apply (gives_later _ _ _ _ _ _ _ _ _ _ _ States Extends); lra.
      + eapply gives_ext; [now apply single_point_gives|exact Inputs].
      + apply (gives_later _ _ _ _ _ _ _ _ _ _ _ Push (extends_refl _ _)); lra.
      + eapply gives_ext; [now apply single_point_gives|].
        intros [|i] Row; [symmetry; apply value_one|lia].
    - unfold columns; apply sized_appended; [|apply sized_appended; [|apply sized_appended]]; unfold magnitudes.
      + intros i Row; split; [apply Rle_refl|]; rewrite plus_IZR, abs_IZR.
        pose proof (gives_extents unit delta Cube _ _ _ _ _ _ _ Placing States Row) as Extent.
        rewrite <- (Rabs_pos_eq U), <- Rabs_mult by lra; cbn zeta in Extent.
        apply (abs_le_via _ _ _ _
          (abs_plus_le _ _ _ _ (Rle_refl (Rabs (IZR (fst (nth i (extents n X) (0, 0)%Z))))) Extent));
          lra.
      + intros a Row; split; [apply Rle_refl|]; rewrite Inputs, vector_of_nth, <- value_abs by exact Row.
        apply units_above_spec.
      + intros l Row; split; [now apply Bounds|now apply Radius].
      + intros [|l] Row; [|lia]; rewrite Rabs_R1; unfold row_entry; cbn [nth]; lra.
  Qed.

  (** The stack gives the outputs y of any states x that the two maps allow. *)
  Theorem unrolled_gives move measure inputs : map_rows move = n -> forall X w xi (x : nat -> vector) (y : vector),
    placing w xi -> has_point unit delta 0 w xi n X (x 0%nat) ->
    (forall k u, nth_error inputs k = Some u -> takes measure (x k) u (fun j => y (k * map_rows measure + j)%nat)) ->
    (forall k u, nth_error inputs k = Some u -> (S k < length inputs)%nat -> takes move (x k) u (x (S k))) ->
    exists w' xi', placing w' xi' /\ extends w xi w' xi' /\
      has_point unit delta 0 w' xi' (length inputs * map_rows measure) (unrolled move measure inputs X w) y.
  Proof.
    intro Rows; induction inputs as [|u later IH]; intros X w xi x y Placing States Measures Moves.
    { exists w, xi; split; [exact Placing|]; split; [apply extends_refl|]; intros w' xi' _ i Row; inversion Row. }
    cbn [unrolled]; destruct (mapped measure u X w) as [Y w1] eqn:Outputs.
    destruct (mapped_gives _ _ _ _ _ _ _ _ _ Outputs Placing States (Measures 0%nat u eq_refl))
      as (xi1 & Placing1 & Extends1 & Measured).
    apply (fun Gives => gives_later _ _ _ 0 _ _ _ _ _ _ _ Gives Extends1 (Rle_refl 0)) in States.
    destruct (match later with [] => _ | _ => _ end) as [next w2] eqn:Next.
    assert (Rest : exists w3 xi3, placing w3 xi3 /\ extends w1 xi1 w3 xi3 /\
              has_point unit delta 0 w3 xi3 (length later * map_rows measure) (unrolled move measure later next w2)
                (fun i => y (map_rows measure + i)%nat)).
    { destruct later as [|second others].
      { exists w1, xi1; split; [exact Placing1|]; split; [apply extends_refl|]; intros w' xi' _ i Row; inversion Row. }
      destruct (mapped_gives _ _ _ _ _ _ _ _ _ Next Placing1 States (Moves 0%nat u eq_refl ltac:(simpl; lia)))
        as (xi2 & Placing2 & Extends2 & Moved); rewrite Rows in Moved.
      destruct (IH _ _ _ (fun k => x (S k)) (fun i => y (map_rows measure + i)%nat) Placing2 Moved)
        as (w3 & xi3 & Placing3 & Extends3 & Gives).
      - intros k own Listed; specialize (Measures (S k) own Listed).
        erewrite (functional_extensionality (fun j => y _)); [exact Measures|]; intro j; cbn beta; f_equal; lia.
      - intros k own Listed Before; apply (Moves (S k) own Listed); simpl in *; lia.
      - exists w3, xi3; split; [exact Placing3|]; split; [eapply extends_trans; eassumption|exact Gives]. }
    destruct Rest as (w3 & xi3 & Placing3 & Extends3 & Gives); exists w3, xi3.
    split; [exact Placing3|]; split; [eapply extends_trans; eassumption|].
    apply (fun Gives => gives_later _ _ _ 0 _ _ _ _ _ _ _ Gives Extends3 (Rle_refl 0)) in Measured.
    apply (gives_ext _ _ _ _ _ _ _ _ _ (on_top_gives _ _ _ _ _ _ _ _ _ _ _ Measured Gives)).
    intros i _; unfold appended; destruct (Nat.ltb_spec i (map_rows measure)); f_equal; lia.
  Qed.
End Unrolling.

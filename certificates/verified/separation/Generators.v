(** Further generators of a polynomial zonotope, which take up what an operation leaves out. *)

From Svo Require Export Zonotopes.

(** A bounded value is a share of its bound. *)
Lemma share_of x a : Rabs x <= a -> Rabs (x / a) <= 1 /\ x / a * a = x.
Proof.
  intros Bound%abs_le_iff; destruct (Req_dec a 0) as [Zero|Nonzero].
  - replace x with 0 by lra; unfold Rdiv; rewrite !Rmult_0_l, Rabs_R0; lra.
  - assert (Product : x / a * a = x) by (now field).
    split; [|exact Product]; apply abs_le_iff; split; apply (Rmult_le_reg_r a); lra.
Qed.

(** Generators in squared units, rounded to units. Those that become zero are left out. *)
Definition rounded_generators (unit : positive) (gens : grid) : grid :=
  filter (fun g => negb (forallb (Z.eqb 0) g)) (map (map (fun v => v / Zpos unit)%Z) gens).

Section Spans.
  Variable r : nat.

  (** In its first r coordinates, v is a combination of the generators with coefficients within ±1. *)
  Fixpoint spanned_by (gens : grid) (v : vector) : Prop :=
    match gens with
    | [] => forall i, (i < r)%nat -> v i = 0
    | g :: gens => exists s, Rabs s <= 1 /\ spanned_by gens (fun i => v i - s * row_entry g i)
    end.

  (** Only those coordinates matter. *)
  Lemma spanned_ext gens : forall v z, spanned_by gens v -> (forall i, (i < r)%nat -> z i = v i) -> spanned_by gens z.
  Proof.
    induction gens as [|g gens IH]; cbn [spanned_by]; intros v z Spanned Same.
    - intros i Row; rewrite Same by exact Row; now apply Spanned.
    - destruct Spanned as (s & Small & Rest); exists s; split; [exact Small|].
      apply (IH _ _ Rest); intros i Row; now rewrite Same.
  Qed.

  (** Two lists of generators span the sums. *)
  Lemma spanned_app A B z : spanned_by B z -> forall v, spanned_by A v -> spanned_by (A ++ B) (fun i => v i + z i).
  Proof.
    intro Second; induction A as [|g A IH]; cbn [spanned_by app]; intros v First.
    - apply (spanned_ext _ _ _ Second); intros i Row; rewrite First by exact Row; ring.
    - destruct First as (s & Small & Rest); exists s; split; [exact Small|].
      apply (spanned_ext _ _ _ (IH _ Rest)); intros; ring.
  Qed.

  (** What a table of generators spans. *)
  Lemma spanned_table (g : nat -> list Z) s k : (forall l, (l < k)%nat -> Rabs (s l) <= 1) ->
    spanned_by (map g (seq 0 k)) (fun i => sum_to k (fun l => s l * row_entry (g l) i)).
  Proof.
    induction k as [|k IH]; intro Small; [now cbn|].
    rewrite seq_S, map_app; apply spanned_app; [|apply IH; auto].
    exists (s k); split; [auto|]; cbn; intros; ring.
  Qed.

  (** Rounding costs a unit for each generator. *)
  Lemma spanned_rounded unit gens : forall v, spanned_by gens v -> exists z, spanned_by (rounded_generators unit gens) z /\
    forall i, (i < r)%nat -> Rabs (v i / IZR (Zpos unit) - z i) <= INR (length gens).
  Proof.
    unfold rounded_generators; induction gens as [|g gens IH]; intros v Spanned.
    { exists (fun _ => 0); split; [now cbn|].
      intros i Row; rewrite (Spanned i Row); apply abs_le_iff; simpl; lra. }
    destruct Spanned as (s & Small & (z & Rest & Near)%IH); cbn [map filter]; set (own := map _ g).
    exists (fun i => z i + s * row_entry own i); split.
    - destruct (forallb _ own) eqn:Zero; cbn [negb].
      + apply (spanned_ext _ _ _ Rest); intros i _; unfold row_entry.
        destruct (nth_in_or_default i own 0%Z) as [Listed| ->]; [|ring].
        apply (proj1 (forallb_forall _ _) Zero), Z.eqb_eq in Listed; rewrite <- Listed; ring.
      + exists s; split; [exact Small|]; apply (spanned_ext _ _ _ Rest); intros; ring.
    - intros i Row; cbn [length]; rewrite S_INR.
      assert (Rounding : Rabs (row_entry g i / IZR (Zpos unit) - row_entry own i) <= 1).
      { unfold row_entry, own; rewrite (nth_mapped _ 0%Z) by reflexivity.
        pose proof (division_rounds (nth i g 0%Z) unit); apply abs_le_iff; lra. }
      apply (abs_le_via _ _ _ _ (abs_plus_le _ _ _ _ (Near i Row) (times_small _ _ _ Rounding Small))); [|lra].
      unfold Rdiv; ring.
  Qed.

  (** The generators as columns. *)
  Definition as_columns (gens : grid) : grid := map (fun i => map (fun g => nth i g 0%Z) gens) (seq 0 r).

  (** What they span is that matrix times a point of the cube. *)
  Lemma spanned_columns gens : forall v, spanned_by gens v -> exists s, in_unit_cube s /\
    forall i, (i < r)%nat -> v i = sum_to (length gens) (fun c => row_entry (map (fun g => nth i g 0%Z) gens) c * s c).
  Proof.
    induction gens as [|g gens IH]; intros v Spanned.
    { exists (fun _ => 0); split; [intro; rewrite Rabs_R0; lra|exact Spanned]. }
    destruct Spanned as (first & Small & (s & Cube & Sum)%IH); exists (prefixed first s); split.
    - intros [|c]; [exact Small|apply Cube].
    - intros i Row; specialize (Sum i Row); cbn [length]; rewrite sum_head; unfold row_entry in *.
      cbn [map nth prefixed]; lra.
  Qed.

  (** One generator along each axis. *)
  Definition along_axes (sizes : nat -> Z) : grid := map (fun l => repeat 0%Z l ++ [sizes l]) (seq 0 r).

  (** They span a box. *)
  Lemma spanned_box sizes v : (forall i, (i < r)%nat -> Rabs (v i) <= IZR (sizes i)) -> spanned_by (along_axes sizes) v.
  Proof.
    intro Bound; eapply spanned_ext.
    { apply (spanned_table _ (fun l => v l / IZR (sizes l))); intros l Row; now apply share_of, Bound. }
    intros i Row; cbn beta; rewrite <- (sum_identity r v i Row); apply sum_ext; intros l Place.
    unfold identity_matrix, row_entry; destruct (Nat.eqb_spec i l) as [->|Apart].
    - rewrite app_nth2, repeat_length, Nat.sub_diag by (rewrite repeat_length; lia); cbn [nth].
      rewrite (proj2 (share_of _ _ (Bound l Place))); ring.
    - destruct (Nat.lt_ge_cases i l).
      + rewrite app_nth1, nth_repeat by (now rewrite repeat_length); ring.
      + rewrite nth_overflow by (rewrite app_length, repeat_length; simpl; lia); ring.
  Qed.

  (** X, which uses w of the ξ, with new ones for some generators and for each coordinate's error. *)
  Definition enlarged (w : nat) (X : taylor) (gens : grid) (errors : nat -> Z) : taylor * nat :=
    let all := gens ++ along_axes errors in
    (beside r w (errorless X) (of_grid (as_columns all)), (w + length all)%nat).

  (** It gives exactly whatever is within those errors of a point of X plus a combination of the generators. *)
  Theorem enlarged_gives unit delta w xi X gens errors v y Y w' : enlarged w X gens errors = (Y, w') ->
    placing w xi -> spanned_by gens v ->
    (forall i, (i < r)%nat -> Rabs (y i * IZR (Zpos unit) - point_of delta w xi X i - v i) <= IZR (errors i)) ->
    exists xi', placing w' xi' /\ extends w xi w' xi' /\ has_point unit delta 0 w' xi' r Y y.
  Proof.
    intros [= <- <-] (Used & First & Small) Spanned Errors%spanned_box.
    destruct (spanned_columns _ _ (spanned_app _ _ _ Errors _ Spanned)) as (s & Cube & Sum).
    set (all := gens ++ _) in *; exists (appended w xi s); repeat split; try lia.
    - now rewrite appended_first.
    - intro c; unfold appended; now destruct (c <? w)%nat.
    - intros c Old; now apply appended_first.
    - intros w' xi' [Wider Same] i Row; unfold point_of.
      assert (New : forall c, polynomial_entry delta (beside r w (errorless X) (of_grid (as_columns all))) i (w + c)
                              = row_entry (map (fun g => nth i g 0%Z) all) c).
      { intro c; rewrite (proj1 (beside_entries _ _ _ _ _ _ _ Row)), of_grid_entry.
        destruct (Nat.ltb_spec (w + c) w); [lia|]; unfold grid_at, as_columns.
        rewrite nth_table by exact Row; f_equal; lia. }
      replace w' with (w + (length all + (w' - w - length all)))%nat by lia; rewrite sum_split, sum_short.
      + rewrite (sum_ext w _ (fun c => polynomial_entry delta X i c * xi c)).
        * rewrite (sum_ext (length all) _ (fun c => row_entry (map (fun g => nth i g 0%Z) all) c * s c)).
          -- rewrite <- (Sum i Row); unfold point_of; apply abs_le_iff; lra.
          -- intros c Place; now rewrite New, Same, appended_second by lia.
        * intros c Old; rewrite (proj1 (beside_entries _ _ _ _ _ _ _ Row)), Same, appended_first by lia.
          now rewrite (proj2 (Nat.ltb_lt _ _) Old).
      + intros c Beyond; rewrite New; unfold row_entry; rewrite nth_overflow by (rewrite map_length; lia); ring.
  Qed.
End Spans.

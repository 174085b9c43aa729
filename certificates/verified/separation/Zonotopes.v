(** Polynomial zonotopes in fixed point: the points X(δ) ξ, where ξ_0 = 1 and each other ξ_c is within ±1.
    X is a Taylor model, of which only the terms count. *)

From Svo Require Export ControlPoints.

(** A model without its error, and one that is a single grid. *)
Definition errorless (X : taylor) : taylor := {| taylor_terms := taylor_terms X; taylor_error := [] |}.
Definition of_grid (G : grid) : taylor := {| taylor_terms := [([], G)]; taylor_error := [] |}.

(** The first r rows of X, and then those of Y. *)
Definition on_top (r : nat) (X Y : taylor) : taylor :=
  taylor_plus (rearranged (firstn r) X) (rearranged (app (repeat [] r)) Y).

(** Some numbers, rounded, as a single point. *)
Definition single_point (unit : positive) (v : list number) : taylor := of_grid (map (fun a => [units_below unit a]) v).

(** The sum of a row's magnitudes. *)
Definition row_size (v : list Z) : Z := fold_right (fun a total => Z.abs a + total)%Z 0%Z v.

(** It bounds any sum of terms that its entries bound. *)
Lemma row_size_sound v : forall w f, (forall c, (c < w)%nat -> Rabs (f c) <= Rabs (row_entry v c)) ->
  Rabs (sum_to w f) <= IZR (row_size v).
Proof.
  intros w f Small; eapply Rle_trans; [apply sum_abs_le, Small|]; clear Small.
  revert w; induction v as [|a v IH]; intro w.
  - rewrite sum_zero; [apply Rle_refl|].
    intros c _; now rewrite row_entry_nil, Rabs_R0.
  - cbn [row_size fold_right]; rewrite plus_IZR, abs_IZR; destruct w as [|w].
    + specialize (IH 0%nat); pose proof (Rabs_pos (IZR a)); cbn [sum_to] in *; unfold row_size in IH; lra.
    + rewrite sum_head; apply Rplus_le_compat; [apply Rle_refl|apply IH].
Qed.

(** The terms that do not depend on δ. *)
Definition constant_part (X : taylor) : grid :=
  fold_right (fun term => grid_plus (snd term)) [] (below_degree 1 (taylor_terms X)).

(** A monomial of degree 0 is 1. *)
Lemma monomial_constant a : list_sum a = 0%nat -> forall delta, monomial a delta = 1.
Proof.
  induction a as [|e a IH]; simpl; intros Degree delta; [reflexivity|].
  replace e with 0%nat by lia; rewrite IH by lia; ring.
Qed.

(** So those terms have that value at any δ. *)
Lemma constant_part_value delta X i j :
  terms_at (grid_at i j) delta (below_degree 1 (taylor_terms X)) = grid_at i j (constant_part X).
Proof.
  unfold constant_part, below_degree; induction (taylor_terms X) as [|[a G] terms IH]; cbn [filter fst].
  - now rewrite grid_at_nil.
  - destruct (Nat.ltb_spec (list_sum a) 1); [|exact IH].
    cbn [terms_at fold_right snd]; rewrite grid_at_plus, IH, monomial_constant by lia; ring.
Qed.

(** The centre and the half-width of each of the first r coordinates. *)
Definition extents (r : nat) (X : taylor) : list (Z * Z) :=
  let fixed := constant_part X in
  let moving := taylor_tail (errorless X) 1 in
  map (fun i => let row := nth i fixed [] in (hd 0 row, row_size (tl row) + row_size (nth i moving [])))%Z (seq 0 r).

(** The largest c·v over a zonotope with r coordinates, if each product δ^α ξ_c is taken as free. *)
Definition support (unit : positive) (r : nat) (X : taylor) (c : list number) : option number :=
  let scale := fold_right common_scale 1%positive c in
  let weights := map (units_below scale) c in
  check same (map (from_units scale) weights) c && (length c <=? r)%nat;
  let along := rearranged (fun G => [add_row_times [] weights (firstn r G)]) X in
  let (centre, radius) := nth 0 (extents 1 along) (0, 0)%Z in
  Some (from_units (scale * unit) (centre + radius)).

(** The first w of the ξ are in use. Later steps add to them. *)
Definition placing (w : nat) (xi : vector) : Prop := (0 < w)%nat /\ xi 0%nat = 1 /\ in_unit_cube xi.
Definition extends (w : nat) (xi : vector) (w' : nat) (xi' : vector) : Prop :=
  (w <= w')%nat /\ forall c, (c < w)%nat -> xi' c = xi c.

(** That is an order. *)
Lemma extends_refl w xi : extends w xi w xi.
Proof. now split. Qed.
Lemma extends_trans w1 xi1 w2 xi2 w3 xi3 : extends w1 xi1 w2 xi2 -> extends w2 xi2 w3 xi3 -> extends w1 xi1 w3 xi3.
Proof.
  intros [Wider Same] [Wider' Same']; split; [lia|].
  intros c Used; rewrite Same', Same by lia; reflexivity.
Qed.

(** A polynomial is linear in its coefficients. *)
Lemma terms_sum {C} delta k (a : vector) (real : nat -> C -> R) terms :
  terms_at (fun G => sum_to k (fun l => a l * real l G)) delta terms
  = sum_to k (fun l => a l * terms_at (real l) delta terms).
Proof.
  induction terms as [|[powers G] terms IH]; cbn [terms_at].
  - symmetry; apply sum_zero; intros; ring.
  - rewrite IH, <- sum_scale, <- sum_add; apply sum_ext; intros; ring.
Qed.

(** A product with a factor within ±1 is no larger. *)
Lemma times_small x s a : Rabs x <= a -> Rabs s <= 1 -> Rabs (x * s) <= a.
Proof. intros Size Small; rewrite <- (Rmult_1_r a); now apply abs_mult_le. Qed.

Section Points.
  Variables (unit : positive) (delta : vector).
  Notation U := (IZR (Zpos unit)).

  (** Coordinate i of X(δ) ξ, in units. *)
  Definition point_of (w : nat) (xi : vector) (X : taylor) (i : nat) : R :=
    sum_to w (fun c => polynomial_entry delta X i c * xi c).

  (** The first r coordinates of x are within some units of that point, whatever is added to ξ. *)
  Definition has_point (slack : R) (w : nat) (xi : vector) (r : nat) (X : taylor) (x : vector) : Prop :=
    forall w' xi', extends w xi w' xi' -> forall i, (i < r)%nat -> Rabs (x i * U - point_of w' xi' X i) <= slack.

  (** That stays so with more ξ, and with more slack. *)
  Lemma gives_later slack slack' w xi w' xi' r X x :
    has_point slack w xi r X x -> extends w xi w' xi' -> slack <= slack' -> has_point slack' w' xi' r X x.
  Proof.
    intros Gives Extends Slack w'' xi'' Further i Row; eapply Rle_trans; [|exact Slack].
    apply Gives; [eapply extends_trans; eassumption|exact Row].
  Qed.

  (** Only those coordinates matter. *)
  Lemma gives_ext slack w xi r X x y : has_point slack w xi r X x -> (forall i, (i < r)%nat -> y i = x i) ->
    has_point slack w xi r X y.
  Proof. intros Gives Same w' xi' Extends i Row; rewrite Same by exact Row; now apply Gives. Qed.

  (** The entries of a single grid. *)
  Lemma of_grid_entry G i j : polynomial_entry delta (of_grid G) i j = grid_at i j G.
  Proof. unfold polynomial_entry; simpl; ring. Qed.

  (** The entries of one model on top of another. *)
  Lemma on_top_entry r X Y i j : polynomial_entry delta (on_top r X Y) i j
    = if (i <? r)%nat then polynomial_entry delta X i j else polynomial_entry delta Y (i - r) j.
  Proof.
    unfold on_top; rewrite polynomial_plus; unfold polynomial_entry; cbn [rearranged taylor_terms]; rewrite !terms_map.
    assert (Zero : forall terms, terms_at (fun _ : grid => 0) delta terms = 0).
    { induction terms as [|[a G] terms IH]; simpl; [reflexivity|rewrite IH; ring]. }
    destruct (i <? r)%nat eqn:Upper.
    - rewrite (terms_ext _ (grid_at i j)) by (intro; unfold grid_at; now rewrite nth_firstn, Upper).
      rewrite (terms_ext _ (fun _ => 0) _ (taylor_terms Y)); [rewrite Zero; ring|].
      intro G; apply Nat.ltb_lt in Upper; unfold grid_at.
      rewrite app_nth1, nth_repeat by (now rewrite repeat_length); apply row_entry_nil.
    - rewrite (terms_ext _ (fun _ => 0)) by (intro; unfold grid_at; rewrite nth_firstn, Upper; apply row_entry_nil).
      rewrite Zero, Rplus_0_l; apply terms_ext; intro G; apply Nat.ltb_ge in Upper; unfold grid_at.
      now rewrite app_nth2; rewrite repeat_length.
  Qed.

  (** So it gives one vector followed by the other. *)
  Lemma on_top_gives slack w xi r r' X Y x y : has_point slack w xi r X x -> has_point slack w xi r' Y y ->
    has_point slack w xi (r + r') (on_top r X Y) (appended r x y).
  Proof.
    intros Upper Lower w' xi' Extends i Row; unfold point_of, appended.
    erewrite sum_ext by (intros; rewrite on_top_entry; reflexivity).
    destruct (Nat.ltb_spec i r); [now apply Upper|apply Lower; [exact Extends|lia]].
  Qed.

  (** A single point is within one unit of its numbers. *)
  Lemma single_point_gives w xi r v : placing w xi -> has_point 1 w xi r (single_point unit v) (vector_of v).
  Proof.
    intros (Used & First & _) w' xi' [Wider Same] i _; unfold point_of, single_point.
    destruct w' as [|w']; [lia|]; rewrite sum_head, Same, First, of_grid_entry by exact Used.
    unfold grid_at, vector_of; rewrite sum_zero.
    - rewrite <- nth_default_eq; unfold nth_default; rewrite nth_error_map.
      destruct (nth_error v i) as [a|]; apply abs_le_iff; unfold row_entry; cbn [option_map nth]; [|lra].
      pose proof (units_below_spec unit a); lra.
    - intros c _; rewrite of_grid_entry; unfold grid_at; rewrite <- nth_default_eq; unfold nth_default.
      rewrite nth_error_map; destruct (nth_error v i), c; unfold row_entry; cbn [option_map nth]; ring.
  Qed.

  (** Without its error, a model holds its own entries. *)
  Lemma errorless_holds X i j : entry_holds delta (errorless X) i j (polynomial_entry delta X i j).
  Proof.
    unfold entry_holds, error_entry, polynomial_entry; cbn [errorless taylor_terms taylor_error].
    rewrite grid_at_nil; apply abs_le_iff; lra.
  Qed.

  Hypothesis Cube : in_unit_cube delta.

  (** Each coordinate is within its half-width of its centre. *)
  Lemma extents_sound w xi r X i : placing w xi -> (i < r)%nat ->
    let extent := nth i (extents r X) (0, 0)%Z in Rabs (point_of w xi X i - IZR (fst extent)) <= IZR (snd extent).
  Proof.
    intros (Used & First & Small) Row; unfold extents; rewrite nth_table by exact Row; cbn [fst snd].
    set (row := nth i (constant_part X) []); rewrite plus_IZR.
    replace (point_of w xi X i - IZR (hd 0%Z row)) with
      (sum_to (pred w) (fun c => row_entry (tl row) c * xi (S c))
       + sum_to w (fun c => (polynomial_entry delta X i c - row_entry row c) * xi c)).
    - apply abs_plus_le; apply row_size_sound; intros c _; apply times_small; try apply Small; [apply Rle_refl|].
      pose proof (tail_sound delta Cube _ 1 _ _ _ (errorless_holds X i c)) as Tail.
      rewrite constant_part_value in Tail; eapply Rle_trans; [exact Tail|apply Rle_abs].
    - rewrite (sum_ext w _ (fun c => polynomial_entry delta X i c * xi c - row_entry row c * xi c)) by (intros; ring).
      rewrite sum_minus; destruct w as [|w]; [lia|]; rewrite (sum_head w (fun c => row_entry row c * xi c)), First.
      rewrite (sum_ext w (fun c => row_entry row (S c) * _) (fun c => row_entry (tl row) c * xi (S c))).
      + unfold point_of; cbn [pred]; replace (row_entry row 0) with (IZR (hd 0%Z row)) by (now destruct row); ring.
      + intros c _; destruct row; [now rewrite !row_entry_nil|reflexivity].
  Qed.

  (** The same, of a vector that the zonotope gives. *)
  Lemma gives_extents slack w xi r X x i : placing w xi -> has_point slack w xi r X x -> (i < r)%nat ->
    let extent := nth i (extents r X) (0, 0)%Z in Rabs (x i * U - IZR (fst extent)) <= IZR (snd extent) + slack.
  Proof.
    intros Placing Gives Row; pose proof (extents_sound w xi r X i Placing Row) as Extent.
    specialize (Gives w xi (extends_refl _ _) i Row); cbn zeta in *; rewrite abs_le_iff in *; lra.
  Qed.

  (** The support is a bound. *)
  Theorem support_sound w xi r X x c most : placing w xi -> has_point 0 w xi r X x ->
    support unit r X c = Some most -> dot c x <= most.
  Proof.
    intros Placing Gives; unfold support; generalize (fold_right common_scale 1%positive c); intro scale.
    set (weights := map _ c); set (along := rearranged _ X).
    destruct (_ && _) eqn:Tests; [apply andb_prop in Tests as [Whole Length%Nat.leb_le]|discriminate].
    pose proof (extents_sound w xi 1 along 0 Placing Nat.lt_0_1) as Extent.
    destruct (nth 0 (extents 1 along) _) as [centre radius]; intros [= <-]; cbn [fst snd] in Extent.
    pose proof (denominator_positive scale) as Scale; pose proof (denominator_positive unit) as Unit.
    assert (Along : point_of w xi along 0 = dot c x * (IZR (Zpos scale) * U)).
    { unfold point_of.
      rewrite (sum_ext w _ (fun j => sum_to r (fun l => row_entry weights l * polynomial_entry delta X l j) * xi j)).
      - rewrite sum_assoc, (dot_sum c r x Length), <- sum_scale_right; apply sum_ext; intros l Row.
        specialize (Gives w xi (extends_refl _ _) l Row); apply abs_le_iff in Gives; unfold point_of in Gives.
        replace (sum_to w _) with (x l * U) by lra.
        rewrite <- (same_vector _ _ l Whole), (vector_of_map _ 0%Z), value_from_units
          by (rewrite value_from_units; unfold Rdiv; ring).
        unfold row_entry; field; lra.
      - intros j _; f_equal; unfold polynomial_entry; cbn [along rearranged taylor_terms].
        rewrite terms_map, <- (terms_sum delta r _ (fun l => grid_at l j)); apply terms_ext; intro G.
        unfold grid_at at 1; cbn [nth]; rewrite row_entry_times, row_entry_nil; ring. }
    rewrite value_from_units, Pos2Z.inj_mul, mult_IZR, plus_IZR; apply abs_le_iff in Extent.
    apply (Rmult_le_reg_r (IZR (Zpos scale) * U)); [now apply Rmult_lt_0_compat|].
    rewrite <- Along; replace (_ / _ * _) with (IZR centre + IZR radius) by (field; lra); lra.
  Qed.
End Points.

(** The image of a polynomial zonotope under a Taylor model. This is separation/response.py's `_image`. *)

From Svo Require Export Generators.

Section Images.
  (** The model has r rows and k columns. *)
  Variables (unit : positive) (degree r k : nat).
  Notation U := (IZR (Zpos unit)).

  (** X W, and for each row a bound on what that leaves out. X's error is charged at the [sizes], in units. *)
  Definition product_with_errors (w : nat) (X W : taylor) (sizes : list Z) : taylor * list Z :=
    let Q := taylor_times unit degree r k w (errorless X) (errorless W) in
    let charged := add_product k (grid_map Z.abs (taylor_error X)) (map (fun size => [size]) sizes) [] in
    let gains := taylor_tail (errorless X) 0 in
    (Q, map (fun i => (nth 0 (nth i charged []) 0 + row_size (nth i gains [])) / Zpos unit + 1
                      + row_size (nth i (taylor_error Q) []))%Z (seq 0 r)).

  (** The model's constant term, with all that is of degree 2 or more as its error; and the terms in between. *)
  Definition frozen (X : taylor) : taylor :=
    {| taylor_terms := [([], constant_part X)]; taylor_error := taylor_tail X 2 |}.
  Definition slopes_of (X : taylor) := filter (fun term => list_sum (fst term) =? 1)%nat (taylor_terms X).

  (** A slope acts on the centre of a box, and on each of its half-widths. These are in squared units. *)
  Definition slope_generators (around : list (Z * Z)) (G : grid) : grid :=
    let at_centre := add_product k G (map (fun v => [v]) (map fst around)) [] in
    map (fun row => nth 0 row 0%Z) at_centre
    :: map (fun l => let radius := (snd (nth l around (0, 0)) + 1)%Z in map (fun row => nth l row 0 * radius)%Z G)
           (seq 0 k).

  (** Parameters that may vary have a δ of their own at each step, so the slopes act on the box around W. *)
  Definition image_of (is_steady : bool) (w : nat) (X W : taylor) (sizes : list Z) : taylor * nat :=
    let gens := if is_steady then [] else
                  let around := extents k W in
                  flat_map (fun term => slope_generators around (snd term)) (slopes_of X) in
    let (Q, errors) := product_with_errors w (if is_steady then X else frozen X) W sizes in
    let lost := Z.of_nat (length gens) in
    enlarged r w Q (rounded_generators unit gens) (fun i => nth i errors 0 + lost)%Z.

  (** The entries of a list that is written as a column. *)
  Lemma column_entry v : forall l, grid_at l 0 (map (fun a => [a]) v) = row_entry v l.
  Proof. induction v as [|a v IH]; intros [|l]; try reflexivity; apply IH. Qed.

  (** The terms below degree 2 are the constant ones and the slopes. *)
  Lemma low_terms delta X i j : terms_at (grid_at i j) delta (below_degree 2 (taylor_terms X))
    = grid_at i j (constant_part X) + terms_at (grid_at i j) delta (slopes_of X).
  Proof.
    rewrite <- (constant_part_value delta); unfold slopes_of, below_degree.
    induction (taylor_terms X) as [|[a G] terms IH]; cbn [filter fst terms_at]; [ring|].
    destruct (list_sum a) as [|[|more]]; cbn [Nat.ltb Nat.leb Nat.eqb terms_at] in *; rewrite IH; ring.
  Qed.

  (** The tail has the error, and besides it bounds the higher terms. *)
  Lemma higher_terms delta X i j : in_unit_cube delta ->
    Rabs (polynomial_entry delta X i j - terms_at (grid_at i j) delta (below_degree 2 (taylor_terms X)))
    <= grid_at i j (taylor_tail X 2) - error_entry X i j.
  Proof.
    intro Cube; eapply Rle_trans; [exact (tail_sound delta Cube _ 2 _ _ _ (errorless_holds delta X i j))|].
    unfold taylor_tail, error_entry; cbn [errorless taylor_terms taylor_error].
    induction (taylor_terms X) as [|[a G] terms IH]; cbn [fold_right]; [rewrite grid_at_nil; lra|].
    destruct (list_sum a <? 2)%nat; [exact IH|rewrite !grid_at_plus; lra].
  Qed.

  Variables (delta : vector) (w : nat) (xi : vector) (W : taylor) (sizes : list Z) (v size : vector).
  Hypothesis Cube : in_unit_cube delta.
  Hypothesis Placing : placing w xi.
  Hypothesis Operand : has_point unit delta 1 w xi k W v.
  Hypothesis Sizes : forall l, (l < k)%nat -> Rabs (v l) <= size l /\ size l * U <= row_entry sizes l.

  (** Whatever X predicts is within those bounds of the product. *)
  Lemma product_with_errors_sound X y Q errors i : product_with_errors w X W sizes = (Q, errors) ->
    predicts unit delta r k X v size y -> (i < r)%nat -> Rabs (y i * U - point_of delta w xi Q i) <= row_entry errors i.
  Proof.
    intros [<- <-]%pair_equal_spec Predicts Row; unfold row_entry; rewrite nth_table by exact Row.
    set (Q := taylor_times _ _ _ _ _ _ _); set (charged := nth 0 _ 0%Z); set (gain := row_size _).
    pose proof (denominator_positive unit) as Unit; set (P := polynomial_entry delta X i).
    assert (Model : Rabs ((y i * U - sum_to k (fun l => P l * v l)) * U) <= IZR charged).
    { rewrite Rabs_mult, (Rabs_pos_eq U) by lra.
      eapply Rle_trans; [apply Rmult_le_compat_r; [lra|exact (Predicts i Row)]|].
      change (IZR charged) with
        (grid_at i 0 (add_product k (grid_map Z.abs (taylor_error X)) (map (fun size => [size]) sizes) [])).
      rewrite grid_at_product, grid_at_nil, Rplus_0_l, <- sum_scale_right; apply sum_le; intros l Place.
      rewrite grid_at_abs, column_entry, Rmult_assoc; destruct (Sizes l Place) as [Size%bound_nonneg Bound].
      eapply Rle_trans; [apply Rle_abs|]; apply abs_mult_le; [apply Rle_refl|].
      rewrite Rabs_pos_eq; [exact Bound|apply Rmult_le_pos; lra]. }
    assert (Slack : Rabs (sum_to k (fun l => P l * (v l * U - point_of delta w xi W l))) <= IZR gain).
    { apply row_size_sound; intros l Place; apply times_small; [|exact (Operand w xi (extends_refl _ _) l Place)].
      eapply Rle_trans; [exact (tail_whole delta Cube _ _ _ _ (errorless_holds delta X i l))|apply Rle_abs]. }
    assert (Product : Rabs (sum_to w (fun c => (/ U * sum_to k (fun l => P l * polynomial_entry delta W l c)
                                                - polynomial_entry delta Q i c) * xi c))
                      <= IZR (row_size (nth i (taylor_error Q) []))).
    { apply row_size_sound; intros c Place; apply times_small; [|apply Placing].
      eapply Rle_trans; [|apply Rle_abs]; apply (over_entry delta Cube r w _ unit i c _ Row Place).
      apply (product_entry delta Cube); intros; apply errorless_holds. }
    rewrite (sum_ext k _ (fun l => P l * v l * U - P l * point_of delta w xi W l)), sum_minus, sum_scale_right in Slack
      by (intros; ring).
    rewrite (sum_ext w _ (fun c => / U * (sum_to k (fun l => P l * polynomial_entry delta W l c) * xi c)
                                   - polynomial_entry delta Q i c * xi c)), sum_minus, sum_scale, sum_assoc in Product
      by (intros; ring).
    assert (Inverse : Rabs (/ U) <= / U) by (rewrite Rabs_pos_eq; [lra|now apply Rlt_le, Rinv_0_lt_compat]).
    pose proof (abs_mult_le _ _ _ _ (abs_plus_le _ _ _ _ Model Slack) Inverse) as Both.
    apply (abs_le_via _ _ _ _ (abs_plus_le _ _ _ _ Both Product)); [unfold point_of; field; lra|].
    pose proof (division_rounds (charged + gain) unit) as Rounding; rewrite !plus_IZR in *; unfold Rdiv in *; lra.
  Qed.

  (** A slope's generators span what it does, times any factor within ±1. *)
  Lemma slope_spanned G s : Rabs s <= 1 ->
    spanned_by r (slope_generators (extents k W) G) (fun i => s * sum_to k (fun l => v l * U * grid_at i l G)).
  Proof.
    intro Small; exists s; split; [exact Small|]; set (extent l := nth l (extents k W) (0, 0)%Z).
    assert (Within : forall l, (l < k)%nat -> Rabs (v l * U - IZR (fst (extent l))) <= IZR (snd (extent l)) + 1).
    { intros l Place; exact (gives_extents unit delta Cube _ _ _ _ _ _ _ Placing Operand Place). }
    eapply spanned_ext.
    { apply (spanned_table r _ (fun l => (v l * U - IZR (fst (extent l))) / (IZR (snd (extent l)) + 1) * s)).
      intros l Place; apply times_small; [now apply share_of, Within|exact Small]. }
    intros i Row; cbn beta zeta; unfold row_entry at 1; rewrite (nth_mapped _ []) by reflexivity.
    change (IZR (nth 0 (nth i ?M []) 0%Z)) with (grid_at i 0 M); rewrite grid_at_product, grid_at_nil, Rplus_0_l.
    rewrite <- !sum_scale, <- sum_minus; apply sum_ext; intros l Place; rewrite column_entry.
    unfold grid_at, row_entry; rewrite (nth_mapped fst (0, 0)%Z), (nth_mapped _ [] 0%Z G) by (now destruct l).
    rewrite mult_IZR, plus_IZR; fold (extent l); pose proof (proj2 (share_of _ _ (Within l Place))) as Share.
    transitivity ((v l * U - IZR (fst (extent l))) * s * IZR (nth l (nth i G []) 0%Z)); [ring|].
    rewrite <- Share at 1; ring.
  Qed.

  (** At any other δ, the frozen model predicts what is left when the slopes' part is taken away. *)
  Lemma frozen_predicts own X y : in_unit_cube own -> predicts unit own r k X v size y ->
    predicts unit delta r k (frozen X) v size
      (fun i => y i - sum_to k (fun l => v l * terms_at (grid_at i l) own (slopes_of X)) / U).
  Proof.
    intros Own Predicts i Row; pose proof (denominator_positive unit) as Unit.
    assert (Higher : Rabs
      (sum_to k (fun l => polynomial_entry own X i l * v l - polynomial_entry delta (frozen X) i l * v l
                          - v l * terms_at (grid_at i l) own (slopes_of X)))
      <= sum_to k (fun l => error_entry (frozen X) i l * size l - error_entry X i l * size l)).
    { apply sum_abs_le; intros l Place.
      apply (abs_le_via _ _ _ _ (abs_mult_le _ _ _ _ (higher_terms own X i l Own) (proj1 (Sizes l Place)))).
      - rewrite low_terms; unfold polynomial_entry; cbn [frozen taylor_terms terms_at monomial]; ring.
      - unfold error_entry; cbn [frozen taylor_error]; lra. }
    rewrite !sum_minus in Higher.
    apply (abs_le_via _ _ _ _ (abs_plus_le _ _ _ _ (Predicts i Row) Higher)); [field|]; lra.
  Qed.

  (** The image gives whatever the model predicts, at the zonotope's δ or, if the parameters may vary, at any. *)
  Theorem image_gives is_steady own X y Y w' : image_of is_steady w X W sizes = (Y, w') ->
    in_unit_cube own -> (is_steady = true -> own = delta) -> predicts unit own r k X v size y ->
    exists xi', placing w' xi' /\ extends w xi w' xi' /\ has_point unit delta 0 w' xi' r Y y.
  Proof.
    unfold image_of; destruct product_with_errors as [Q errors] eqn:Product; intros Result Own Steady Predicts.
    pose proof (denominator_positive unit) as Unit; destruct is_steady.
    - rewrite (Steady eq_refl) in Predicts.
      apply (enlarged_gives r unit delta _ _ _ _ _ (fun _ => 0) _ _ _ Result Placing); [now cbn|].
      intros i Row; rewrite Rminus_0_r, Z.add_0_r; exact (product_with_errors_sound _ _ _ _ _ Product Predicts Row).
    - cbn zeta in Result; set (gens := flat_map _ _) in Result.
      assert (Slopes : spanned_by r gens (fun i =>
        sum_to k (fun l => v l * U * terms_at (grid_at i l) own (slopes_of X)))).
      { eapply spanned_ext; [|intros i _; symmetry; apply (terms_sum own k (fun l => v l * U) (grid_at i))].
        unfold gens; clear - Own Cube Placing Operand; induction (slopes_of X) as [|[a G] terms IH]; [now cbn|].
        exact (spanned_app r _ _ _ IH _ (slope_spanned G _ (monomial_size a own Own))). }
      destruct (spanned_rounded r unit _ _ Slopes) as (z & Spanned & Near).
      apply (enlarged_gives r unit delta _ _ _ _ _ z _ _ _ Result Placing Spanned); intros i Row.
      pose proof (product_with_errors_sound _ _ _ _ _ Product (frozen_predicts _ _ _ Own Predicts) Row) as Frozen.
      apply (abs_le_via _ _ _ _ (abs_plus_le _ _ _ _ Frozen (Near i Row))).
      + rewrite (sum_ext k (fun l => v l * U * _) (fun l => v l * terms_at (grid_at i l) own (slopes_of X) * U))
          by (intros; ring).
        rewrite sum_scale_right; field; lra.
      + rewrite plus_IZR, <- INR_IZR_INZ; apply Rle_refl.
  Qed.
End Images.

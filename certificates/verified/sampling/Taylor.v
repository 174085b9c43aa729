(** Taylor models of matrices in fixed point: a polynomial in δ, each δ_r within ±1, and a bound on its error.

    An integer v stands for v / unit. The integers are those of the Python checker's base/taylor.py, to the last bit.
    Each operation is told the dimensions: r rows, c columns, and k between two factors. *)

From Svo Require Export Grids.

Record taylor := { taylor_terms : list (multi_index * grid); taylor_error : grid }.

(** Entry (i, j) of the polynomial and of the error, in units. *)
Definition polynomial_entry (delta : nat -> R) (X : taylor) (i j : nat) : R :=
  terms_at (grid_at i j) delta (taylor_terms X).
Definition error_entry (X : taylor) (i j : nat) : R := grid_at i j (taylor_error X).

(** A bound on the error together with the terms from the degree [start] on. *)
Definition taylor_tail (X : taylor) (start : nat) : grid :=
  fold_right (fun '(a, G) total => if (list_sum a <? start)%nat then total else grid_plus (grid_map Z.abs G) total)
    (taylor_error X) (taylor_terms X).

(** A model with no terms, that holds every matrix no larger in magnitude than one that X holds. *)
Definition taylor_size (X : taylor) : taylor := {| taylor_terms := [([], [])]; taylor_error := taylor_tail X 0 |}.

(** Adds to the error. *)
Definition widened (X : taylor) (extra : grid) : taylor :=
  {| taylor_terms := taylor_terms X; taylor_error := grid_plus (taylor_error X) extra |}.

(** X + Y *)
Definition taylor_plus (X Y : taylor) : taylor :=
  {| taylor_terms := fold_right (fun '(a, G) => accumulate [] a (grid_plus G)) (taylor_terms Y) (taylor_terms X);
     taylor_error := grid_plus (taylor_error X) (taylor_error Y) |}.

(** X / d. Rounding costs one unit for each term, and one for the error itself. *)
Definition taylor_over (r c : nat) (X : taylor) (d : positive) : taylor :=
  let lost := (Z.of_nat (length (taylor_terms X)) + 1)%Z in
  {| taylor_terms := map_terms (grid_map (fun v => v / Zpos d)%Z) (taylor_terms X);
     taylor_error := grid_fill r c (fun v => v / Zpos d + lost)%Z (taylor_error X) |}.

(** Moves the entries of every grid alike. *)
Definition rearranged (f : grid -> grid) (X : taylor) : taylor :=
  {| taylor_terms := map_terms f (taylor_terms X); taylor_error := f (taylor_error X) |}.

(** The c columns that begin at [from], in the first r rows. *)
Definition taylor_part (r from c : nat) : taylor -> taylor := rearranged (grid_part r from c).

(** [X Y], where X has c columns. *)
Definition beside (r c : nat) (X Y : taylor) : taylor :=
  taylor_plus (taylor_part r 0 c X) (rearranged (grid_shift c) Y).

(** Adds δ^α G times each of some terms. *)
Definition add_term_products (k : nat) (a : multi_index) (G : grid) (right total : list (multi_index * grid)) :=
  fold_right (fun '(b, H) => accumulate [] (powers_sum a b) (add_product k G H)) total right.

(** (Σ X_α δ^α ± E) Y = Σ X_α Y_β δ^(α + β) ± (E |Y| + Σ |X_α| tail_α), over |α + β| <= degree, in squared units.
    Here tail_α bounds Y's error and those of its terms that δ^α takes beyond the degree. *)
Definition unrounded_product (degree k : nat) (X Y : taylor) : taylor :=
  let start a := (S degree - list_sum a)%nat in
  let tails := map (taylor_tail Y) (seq 0 (S (S degree))) in
  {| taylor_terms :=
       fold_right (fun '(a, G) => add_term_products k a G (below_degree (start a) (taylor_terms Y))) []
         (taylor_terms X);
     taylor_error :=
       fold_right (fun '(a, G) => add_product k (grid_map Z.abs G) (nth (start a) tails []))
         (add_product k (taylor_error X) (nth 0 tails []) []) (taylor_terms X) |}.

(** X Y *)
Definition taylor_times (unit : positive) (degree r k c : nat) (X Y : taylor) : taylor :=
  taylor_over r c (unrounded_product degree k X Y) unit.

(** Whether every entry is below 2^1999. Repeated squaring stops otherwise, before the integers fill the memory. *)
Definition moderate (unit : positive) (X : taylor) : bool :=
  let limit := Z.shiftl (Zpos unit) 1999 in forallb (forallb (fun v => v <? limit)%Z) (taylor_tail X 0).

(** The amount v, in units, is within the error of entry (i, j). *)
Definition entry_holds (delta : nat -> R) (X : taylor) (i j : nat) (v : R) : Prop :=
  Rabs (v - polynomial_entry delta X i j) <= error_entry X i j.

(** At δ, the model holds the r × c matrix M. *)
Definition taylor_holds (unit : positive) (delta : nat -> R) (r c : nat) (X : taylor) (M : real_matrix) : Prop :=
  forall i j, (i < r)%nat -> (j < c)%nat -> entry_holds delta X i j (M i j * IZR (Zpos unit)).

Section Entries.
  Variable delta : nat -> R.

  (** The entries of a sum. *)
  Lemma polynomial_plus X Y i j :
    polynomial_entry delta (taylor_plus X Y) i j = polynomial_entry delta X i j + polynomial_entry delta Y i j.
  Proof.
    unfold polynomial_entry; simpl; induction (taylor_terms X) as [|[a G] terms IH]; simpl; [ring|].
    rewrite (terms_accumulate _ _ _ _ _ (grid_at i j G)), IH; [ring|apply grid_at_nil|].
    intro; rewrite grid_at_plus; ring.
  Qed.

  (** The entries of a part. *)
  Lemma part_entries r from c X i j : (i < r)%nat -> (j < c)%nat ->
    polynomial_entry delta (taylor_part r from c X) i j = polynomial_entry delta X i (from + j) /\
    error_entry (taylor_part r from c X) i j = error_entry X i (from + j).
  Proof.
    intros Row Column%Nat.ltb_lt; unfold polynomial_entry, error_entry; simpl; rewrite terms_map.
    split; [apply terms_ext; intro|]; now rewrite grid_at_part, Column.
  Qed.

  (** The entries of two models side by side. *)
  Lemma beside_entries r c X Y i j : (i < r)%nat ->
    polynomial_entry delta (beside r c X Y) i j
      = (if (j <? c)%nat then polynomial_entry delta X i j else polynomial_entry delta Y i (j - c)) /\
    error_entry (beside r c X Y) i j = if (j <? c)%nat then error_entry X i j else error_entry Y i (j - c).
  Proof.
    intro Row; unfold beside; rewrite polynomial_plus; unfold polynomial_entry, error_entry; simpl.
    rewrite grid_at_plus, !terms_map, grid_at_part, grid_at_shift by exact Row.
    rewrite (terms_ext _ _ _ _ (fun G => grid_at_part r 0 c i j G Row)).
    rewrite (terms_ext _ _ _ _ (fun G => grid_at_shift c j G i)).
    assert (Zero : forall terms, terms_at (fun _ : grid => 0) delta terms = 0).
    { induction terms as [|[a G] terms IH]; simpl; rewrite ?IH; ring. }
    destruct (j <? c)%nat; rewrite Zero, ?Rplus_0_r, ?Rplus_0_l; now split.
  Qed.

  (** What the products with one term add. *)
  Lemma term_products_value k a G total i j right :
    terms_at (grid_at i j) delta (add_term_products k a G right total) = terms_at (grid_at i j) delta total
      + monomial a delta * sum_to k (fun l => grid_at i l G * terms_at (grid_at l j) delta right).
  Proof.
    induction right as [|[b H] right IH]; simpl; [rewrite sum_zero by (intros; ring); ring|].
    rewrite (terms_accumulate _ _ _ _ _ _ _ (grid_at_nil i j) (fun total => grid_at_product k G H j total i)).
    unfold grid in *; rewrite IH, monomial_product, Rplus_assoc, <- !sum_scale, <- sum_add.
    f_equal; apply sum_ext; intros; ring.
  Qed.

  Hypothesis Cube : in_unit_cube delta.

  (** The tail bounds what the lower terms leave out. *)
  Lemma tail_sound X start i j v : entry_holds delta X i j v ->
    Rabs (v - terms_at (grid_at i j) delta (below_degree start (taylor_terms X))) <= grid_at i j (taylor_tail X start).
  Proof.
    unfold entry_holds, polynomial_entry, error_entry, taylor_tail; revert v.
    induction (taylor_terms X) as [|[a G] terms IH]; simpl; intros v Near; [exact Near|].
    specialize (IH (v - monomial a delta * grid_at i j G) ltac:(rewrite abs_le_iff in *; lra)).
    pose proof (monomial_times a delta (grid_at i j G) _ Cube (Rle_refl _)) as Term.
    destruct (list_sum a <? start)%nat; simpl; rewrite ?grid_at_plus, ?grid_at_abs, abs_le_iff in *; lra.
  Qed.

  (** From the degree 0 on, it bounds the whole. *)
  Lemma tail_whole X i j v : entry_holds delta X i j v -> Rabs v <= grid_at i j (taylor_tail X 0).
  Proof.
    intros Near%(tail_sound X 0); rewrite below_degree_none in Near; simpl in Near; now rewrite Rminus_0_r in Near.
  Qed.

  (** Division is sound, entry by entry. *)
  Lemma over_entry r c X d i j v : (i < r)%nat -> (j < c)%nat -> entry_holds delta X i j v ->
    entry_holds delta (taylor_over r c X d) i j (/ IZR (Zpos d) * v).
  Proof.
    unfold entry_holds, polynomial_entry, error_entry; intros Row Column Near; simpl.
    rewrite terms_map, grid_at_fill, !plus_IZR by assumption.
    assert (Rounded : forall G, Rabs (/ IZR (Zpos d) * grid_at i j G - grid_at i j (grid_map (fun v => v / Zpos d)%Z G))
      <= 1).
    { intro G; rewrite grid_at_map by reflexivity; pose proof (division_rounds (nth j (nth i G []) 0%Z) d).
      unfold grid_at, row_entry; apply abs_le_iff; lra. }
    apply (terms_rounded _ _ delta (taylor_terms X) Cube) in Rounded; rewrite terms_scale in Rounded.
    pose proof (Rinv_0_lt_compat _ (denominator_positive d)) as Positive.
    apply (abs_mult_le (/ IZR (Zpos d)) _ (/ IZR (Zpos d))) in Near; [|apply abs_le_iff; lra].
    pose proof (division_rounds (nth j (nth i (taylor_error X) []) 0%Z) d) as Error.
    change (grid_at i j (taylor_error X)) with (IZR (nth j (nth i (taylor_error X) []) 0%Z)) in Near.
    rewrite abs_le_iff in *; unfold grid in *; lra.
  Qed.

  (** So is the product before it is rounded. *)
  Lemma product_entry degree k X Y i j (x y : nat -> R) :
    (forall l, (l < k)%nat -> entry_holds delta X i l (x l)) ->
      (forall l, (l < k)%nat -> entry_holds delta Y l j (y l)) ->
    entry_holds delta (unrounded_product degree k X Y) i j (sum_to k (fun l => x l * y l)).
  Proof.
    intros Left Right; unfold entry_holds, polynomial_entry, error_entry in Left |- *.
    cbn [unrounded_product taylor_terms taylor_error]; revert x Left.
    induction (taylor_terms X) as [|[a G] terms IH]; intros x Left; cbn [fold_right terms_at] in *.
    - rewrite grid_at_product, grid_at_nil, nth_table, Rminus_0_r, Rplus_0_l by lia.
      apply sum_abs_le; intros l Range; apply abs_mult_le; [|now apply tail_whole, Right].
      rewrite <- (Rminus_0_r (x l)); now apply Left.
    - rewrite term_products_value, grid_at_product, (nth_table _ _ _ (S degree - _)) by lia.
      eapply abs_le_via; [apply abs_plus_le| |apply Rle_refl].
      + apply (IH (fun l => x l - monomial a delta * grid_at i l G)).
        intros l Range; specialize (Left l Range); rewrite abs_le_iff in *; lra.
      + eapply (monomial_times a delta _ _ Cube), sum_abs_le; intros l Range.
        apply abs_mult_le; [rewrite grid_at_abs; apply Rle_refl|apply (tail_sound Y _ l j), Right, Range].
      + enough (Split : forall low : nat -> R, sum_to k (fun l => x l * y l)
                  = sum_to k (fun l => (x l - monomial a delta * grid_at i l G) * y l)
                    + monomial a delta * sum_to k (fun l => grid_at i l G * (y l - low l))
                    + monomial a delta * sum_to k (fun l => grid_at i l G * low l)).
        * rewrite (Split (fun l =>
            terms_at (grid_at l j) delta (below_degree (S degree - list_sum a) (taylor_terms Y)))).
          ring.
        * intro low; rewrite <- !sum_scale, <- !sum_add; apply sum_ext; intros; ring.
  Qed.
End Entries.

Section Soundness.
  Context {unit : positive} {delta : nat -> R}.
  Notation holds := (taylor_holds unit delta).
  Notation U := (IZR (Zpos unit)).

  (** Only the entries within the dimensions matter. *)
  Lemma holds_ext r c X M N : holds r c X M -> (forall i j, (i < r)%nat -> (j < c)%nat -> N i j = M i j) ->
    holds r c X N.
  Proof. intros Holds Same i j Row Column; rewrite Same by assumption; now apply Holds. Qed.

  (** A sum holds the sum. *)
  Lemma plus_holds r c X Y M N : holds r c X M -> holds r c Y N ->
    holds r c (taylor_plus X Y) (fun i j => M i j + N i j).
  Proof.
    intros First Second i j Row Column; specialize (First i j Row Column); specialize (Second i j Row Column).
    unfold entry_holds, error_entry in *; rewrite polynomial_plus; simpl; rewrite grid_at_plus, abs_le_iff in *; lra.
  Qed.

  (** A wider model holds what is no further away than it was widened by. *)
  Lemma widened_holds r c X extra M N : holds r c X M ->
    (forall i j, (i < r)%nat -> (j < c)%nat -> Rabs ((N i j - M i j) * U) <= grid_at i j extra) ->
    holds r c (widened X extra) N.
  Proof.
    intros Holds Close i j Row Column; specialize (Holds i j Row Column); specialize (Close i j Row Column).
    unfold entry_holds, error_entry, polynomial_entry in *; simpl; rewrite grid_at_plus, abs_le_iff in *; lra.
  Qed.

  (** A part holds the part. *)
  Lemma part_holds r c X M r' from c' : holds r c X M -> (r' <= r)%nat -> (from + c' <= c)%nat ->
    holds r' c' (taylor_part r' from c' X) (fun i j => M i (from + j)%nat).
  Proof.
    intros Holds Rows Columns i j Row Column; unfold entry_holds.
    destruct (part_entries delta r' from c' X i j Row Column) as [-> ->]; apply Holds; lia.
  Qed.

  (** Two models side by side hold their matrices side by side. *)
  Lemma beside_holds r c c' X Y M N : holds r c X M -> holds r c' Y N ->
    holds r (c + c') (beside r c X Y) (fun i j => if (j <? c)%nat then M i j else N i (j - c)%nat).
  Proof.
    intros First Second i j Row Column; unfold entry_holds; destruct (beside_entries delta r c X Y i j Row) as [-> ->].
    destruct (Nat.ltb_spec j c); [apply First|apply Second]; lia.
  Qed.

  (** The size holds whatever is within the tail. *)
  Lemma size_holds_tail r c X M :
    (forall i j, (i < r)%nat -> (j < c)%nat -> Rabs (M i j) * U <= grid_at i j (taylor_tail X 0)) ->
    holds r c (taylor_size X) M.
  Proof.
    intros Bound i j Row Column; unfold entry_holds, polynomial_entry, error_entry; simpl; rewrite grid_at_nil.
    apply (abs_le_via (M i j * U) _ (Rabs (M i j) * U)); [|ring|now apply Bound].
    rewrite Rabs_mult, (Rabs_pos_eq U); [lra|apply Rlt_le, denominator_positive].
  Qed.

  Hypothesis Cube : in_unit_cube delta.

  (** The tail bounds whatever is held. *)
  Lemma holds_tail r c X M i j : holds r c X M -> (i < r)%nat -> (j < c)%nat ->
    Rabs (M i j) * U <= grid_at i j (taylor_tail X 0).
  Proof.
    intros Holds Row Column; rewrite <- (Rabs_pos_eq U), <- Rabs_mult by apply Rlt_le, denominator_positive.
    now apply (tail_whole delta Cube), Holds.
  Qed.

  (** So the size holds whatever is no larger. *)
  Lemma size_holds r c X M N : holds r c X M -> (forall i j, Rabs (N i j) <= Rabs (M i j)) ->
    holds r c (taylor_size X) N.
  Proof.
    intros Holds Smaller; apply size_holds_tail; intros i j Row Column.
    eapply Rle_trans; [|now apply (holds_tail r c X M)].
    apply Rmult_le_compat_r; [apply Rlt_le, denominator_positive|apply Smaller].
  Qed.
  Lemma size_holds_abs r c X M : holds r c X M -> holds r c (taylor_size X) (fun i j => Rabs (M i j)).
  Proof. intro Holds; apply (size_holds r c X M _ Holds); intros; rewrite Rabs_Rabsolu; lra. Qed.

  (** A quotient holds the quotient. *)
  Lemma over_holds r c X d M : holds r c X M -> holds r c (taylor_over r c X d) (fun i j => M i j / IZR (Zpos d)).
  Proof.
    intros Holds i j Row Column; replace (_ * U) with (/ IZR (Zpos d) * (M i j * U)) by (unfold Rdiv; ring).
    apply over_entry; auto.
  Qed.

  (** A product holds the product. *)
  Theorem times_holds degree r k c X Y M N : holds r k X M -> holds k c Y N ->
    holds r c (taylor_times unit degree r k c X Y) (matrix_product k M N).
  Proof.
    intros First Second i j Row Column.
    replace (_ * U) with (/ U * sum_to k (fun l => M i l * U * (N l j * U))).
    - apply over_entry, product_entry; auto.
    - unfold matrix_product; rewrite <- sum_scale, <- sum_scale_right; apply sum_ext; intros.
      field; apply Rgt_not_eq, denominator_positive.
  Qed.
End Soundness.

(** The check of an enclosure's control points against an expansion, and the theorem that every motion is enclosed. *)

From Svo Require Export Restriction Rescaled.

(** For some d whose first entries are within the [sizes], x' is within the remainder of a mean of the points. *)
Definition encloses (own : list affine) (rest : affine) (count : nat) (sizes x u x' : vector) : Prop :=
  exists d z, (forall j, (j < count)%nat -> Rabs (d j) <= sizes j) /\
    hull (fun v => exists M, In M own /\ v = apply M x u d) z /\
    forall i, Rabs (x' i - z i) <= apply rest (magnitudes x) (magnitudes u) sizes i.

(** Σ g(α) · real(coefficient) *)
Fixpoint terms_with {C} (g : multi_index -> R) (real : C -> R) (terms : list (multi_index * C)) : R :=
  match terms with [] => 0 | (a, c) :: terms => g a * real c + terms_with g real terms end.

(** total + a G *)
Fixpoint add_grid_multiple (total : grid) (a : Z) (G : grid) : grid :=
  match G with [] => total | row :: G => add_multiple (hd [] total) a row :: add_grid_multiple (tl total) a G end.

Lemma grid_at_multiple a j G : forall total i, grid_at i j (add_grid_multiple total a G)
  = grid_at i j total + IZR a * grid_at i j G.
Proof.
  induction G as [|row G IH]; intros total i; cbn [add_grid_multiple]; [rewrite grid_at_nil; ring|].
  destruct i as [|i].
  - etransitivity; [apply row_entry_multiple|now destruct total].
  - etransitivity; [apply (IH (tl total) i)|]; f_equal; now destruct total, i.
Qed.

(** A grid's entries, each divided by a scale. *)
Definition grid_over (scale : positive) : grid -> matrix := map (map (from_units scale)).

Lemma number_at_over scale i j G : number_at i j (grid_over scale G) = grid_at i j G / IZR (Zpos scale).
Proof.
  unfold number_at, grid_over; rewrite (nth_mapped _ []), (vector_of_map _ 0%Z), value_from_units; try reflexivity.
  rewrite value_from_units; lra.
Qed.

(** A proposal: a multiple of [scale] that makes a whole number of a. *)
Definition common_scale (a : number) (scale : positive) : positive :=
  let own := Z.to_pos (Z.shiftl (Zpos (denominator a)) (Z.max 0 (- exponent a))) in
  (scale * fst (cofactors scale own))%positive.

(** Σ weight(α) G_α. The weights are brought to one denominator, so that the sums are of integers. *)
Fixpoint whole_combination (scale : positive) (parts : list (number * grid)) : option grid :=
  match parts with
  | [] => Some []
  | (weight, G) :: parts =>
      let v := units_below scale weight in
      check is_zero (sub (from_units 1 v) (mul weight (from_units 1 (Zpos scale))));
      do total <- whole_combination scale parts; Some (if (v =? 0)%Z then total else add_grid_multiple total v G)
  end.
Definition combination (weight : multi_index -> number) (terms : list (multi_index * grid)) : option matrix :=
  let parts := map (fun '(a, G) => (weight a, G)) terms in
  let scale := fold_right (fun part => common_scale (fst part)) 1%positive parts in
  do total <- whole_combination scale parts; Some (grid_over scale total).

Lemma combination_sound weight terms M i j : combination weight terms = Some M ->
  number_at i j M = terms_with (fun a => weight a) (grid_at i j) terms.
Proof.
  unfold combination; generalize (fold_right (fun part : number * grid => common_scale (fst part)) 1%positive
                                    (map (fun '(a, G) => (weight a, G)) terms)); intro scale.
  destruct whole_combination as [total|] eqn:Total; [intros [= <-]|discriminate]; rewrite number_at_over.
  pose proof (denominator_positive scale); revert total Total.
  induction terms as [|[a G] terms IH]; cbn [map whole_combination terms_with]; intros total Total.
  { injection Total as <-; rewrite grid_at_nil; lra. }
  destruct is_zero eqn:Whole; [reals|discriminate].
  destruct whole_combination as [rest|]; [injection Total as <-|discriminate]; rewrite <- (IH _ eq_refl).
  replace (value (weight a)) with (IZR (units_below scale (weight a)) / IZR (Zpos scale)) by (field_simplify_eq; lra).
  destruct (Z.eqb_spec (units_below scale (weight a)) 0) as [->|_]; [|rewrite grid_at_multiple]; lra.
Qed.

(** A test of the first n pairs of two lists, zeros included. *)
Fixpoint all_first {A} (d : A) (test : A -> A -> bool) (n : nat) (l m : list A) : bool :=
  match n with O => true | S n => test (hd d l) (hd d m) && all_first d test n (tl l) (tl m) end.

Lemma all_first_sound {A} (d : A) test n : forall l m j, all_first d test n l m = true -> (j < n)%nat ->
  test (nth j l d) (nth j m d) = true.
Proof.
  induction n as [|n IH]; intros l m j All Range; [lia|]; apply andb_prop in All as [First Others].
  destruct j as [|j]; [now destruct l, m|]; apply (IH _ _ j) in Others; [now destruct l, m, j|lia].
Qed.

(** |M| <= bound, in r rows and c columns. *)
Definition matrix_within (r c : nat) : matrix -> matrix -> bool :=
  all_first [] (all_first zero (fun a b => leb (abs a) b) c) r.

Lemma matrix_within_sound r c M bound i j : matrix_within r c M bound = true -> (i < r)%nat -> (j < c)%nat ->
  Rabs (number_at i j M) <= number_at i j bound.
Proof.
  intros All Row Column; rewrite <- !value_number_in, <- value_abs.
  apply leb_true, (all_first_sound zero _ _ _ _ j (all_first_sound _ _ _ _ _ i All Row) Column).
Qed.

(** If each monomial moves by at most its loss, a polynomial moves by at most Σ loss · |coefficient|. *)
Lemma terms_lose delta g loss i j terms : (forall a, Rabs (monomial a delta - g a) <= loss a) ->
  Rabs (terms_at (grid_at i j) delta terms - terms_with g (grid_at i j) terms)
  <= terms_with loss (grid_at i j) (map_terms (grid_map Z.abs) terms).
Proof.
  intro Near; induction terms as [|[a G] terms IH]; simpl; [apply abs_le_iff; lra|].
  pose proof (abs_mult_le _ (grid_at i j G) _ _ (Near a) (Rle_refl _)); rewrite grid_at_abs, abs_le_iff in *; lra.
Qed.

(** The sampled plant as a polynomial over some sides, for the pieces inside them to cite. *)
Record expansion := { expansion_sides : box; expansion_degree : nat; expansion_slices : nat; expansion_model : taylor }.

(** 2^200 *)
Definition enclosure_unit : positive := power_of_two 200.

Section Check.
  Variables (W : drive) (P : plant).
  Notation n := (state_count W).
  Notation m := (input_rate W * input_count W)%nat.
  Notation c := (push_count W).
  Notation U := (IZR (Zpos enclosure_unit)).

  (** The expansion over a box and a range of periods. *)
  Definition expand (b : box) (period : number * number) (degree slices : nat) : option expansion :=
    do sides <- sides_for P period b;
    do X <- sampled_plant W P enclosure_unit sides degree slices (is_free W);
    Some {| expansion_sides := sides; expansion_degree := degree; expansion_slices := slices; expansion_model := X |}.

  (** What is known of one. *)
  Definition is_expansion (X : expansion) : Prop :=
    sampled_plant W P enclosure_unit (expansion_sides X) (expansion_degree X) (expansion_slices X) (is_free W)
      = Some (expansion_model X).

  Lemma expand_sound b period degree slices X : expand b period degree slices = Some X -> is_expansion X /\
    expansion_slices X = slices.
  Proof.
    unfold expand; destruct sides_for as [sides|]; [|discriminate].
    destruct sampled_plant eqn:Model; [|discriminate]; intros [= <-]; split; [exact Model|reflexivity].
  Qed.

  (** The rule for a piece b at the period T: each point, in the [degree], is within the remainder of the expansion's
      own
      control point, with its error, its loss and any [extra] taken in. *)
  Definition piece_check (X : expansion) (T : number) (b : box) (degree : nat) (own : list affine) (rest : affine)
    (extra : matrix)
    : option (list Datatypes.unit) :=
    let pushes := (expansion_slices X * c)%nat in
    let terms := taylor_terms (expansion_model X) in
    let scale := from_units 1 (Zpos enclosure_unit) in
    check leb zero T && forallb (has_shape n m pushes) (rest :: own);
    do piece <- sides_for P (T, T) b;
    do axes <- zip_all (restricted_side degree (expansion_degree X)) (expansion_sides X) piece;
    do lost <- combination (monomial_loss axes) (map_terms (grid_map Z.abs) terms);
    let allowed := plus_matrix (flat n m pushes rest) (neg one) extra in
    let spare := plus_matrix (plus_matrix (plus_matrix [] scale allowed) (neg one) lost) (neg one)
                   (grid_over 1 (taylor_error (expansion_model X))) in
    zip_all (fun weight point =>
      do exact <- combination weight terms;
      check matrix_within n (sampled_width W (expansion_slices X))
        (plus_matrix exact (neg scale) (flat n m pushes point)) spare;
      Some tt) (control_weights axes) own.

  (** The half-widths, once for each slice. *)
  Definition slice_widths (slices : nat) : list number := concat (repeat (map radius_of (push_bounds W)) slices).

  Lemma slice_widths_at slices : length (slice_widths slices) = (slices * c)%nat /\
    forall j, (j < slices * c)%nat -> vector_of (slice_widths slices) j = push_radius W (j mod c).
  Proof.
    unfold slice_widths; induction slices as [|slices [Length Each]]; [split; [reflexivity|lia]|]; cbn [repeat concat].
    split; [now rewrite app_length, map_length, Length|]; intros j Range; rewrite vector_of_nth.
    destruct (Nat.ltb_spec j c).
    - rewrite app_nth1, Nat.mod_small, <- vector_of_nth by now rewrite ?map_length.
      apply (vector_of_map _ (zero, zero)); unfold radius_of; cbn [fst snd]; reals; ring.
    - rewrite app_nth2, map_length, <- vector_of_nth by now rewrite map_length.
      fold c; rewrite Each, <- (Nat.mod_add _ 1) by lia; do 2 f_equal; lia.
  Qed.

  (** The moves may have a disturbance with other half-widths. *)
  Variable V : drive.
  Hypothesis Resembles : resembles W V.

  (** The gains [extra] take in what x' differs by from the response at p to some disturbance. *)
  Definition near_response (slices : nat) (p : vector) (T : R) (extra : matrix) (x u x' : vector) : Prop :=
    exists y, is_response W V P p T x u y /\ (forall i, (n <= i)%nat -> x' i = 0) /\ forall i, (i < n)%nat ->
      Rabs (x' i - y i) <= sum_to (sampled_width W slices) (fun j => number_at i j extra * rescaled_sizes W V slices x u j).

  (** Such a move is enclosed, if the check passes. *)
  Theorem piece_check_near X T b degree own rest extra passed sizes p x u x' : is_expansion X ->
    piece_check X T b degree own rest extra = Some passed ->
    (forall j, (j < expansion_slices X * c)%nat -> sizes j = slice_radius V j) ->
    within b p -> near_response (expansion_slices X) p T extra x u x' ->
    encloses own rest (expansion_slices X * c) sizes x u x'.
  Proof.
    unfold piece_check, is_expansion; set (slices := expansion_slices X); set (Y := expansion_model X).
    intros Model Check Width Within (response_at_p & Response & Beyond & Near).
    destruct (_ && _) eqn:Checks in Check; [|discriminate].
    apply andb_prop in Checks as [_ Shapes]; rewrite forallb_forall in Shapes.
    destruct sides_for as [piece|] eqn:Piece; [|discriminate].
    destruct (zip_all (restricted_side _ _)) as [axes|] eqn:Axes; [|discriminate].
    destruct (combination (monomial_loss axes)) as [lost|] eqn:Lost; [|discriminate]; cbv zeta in Check.
    set (spare := plus_matrix _ _ (grid_over _ _)) in Check.
    destruct (sides_for_sound _ _ _ _ _ T _ Piece ltac:(lra) Within) as [InPiece Invertible].
    destruct (restriction_sound _ _ _ _ _ _ Axes InPiece) as (delta & g & Cube & Located & Mean & Loss).
    assert (Stands : stands_for P (expansion_sides X) delta T p).
    { unfold stands_for; replace (length (expansion_sides X)) with (length piece); [now split|].
      revert Axes; generalize (restricted_side degree (expansion_degree X)) (expansion_sides X) axes; clear.
      induction piece as [|range piece IH]; intros f [|side sides] axes Axes; cbn [zip_all] in Axes; succeed; simpl;
        eauto. }
    destruct (response_predicted _ _ _ Resembles _ _ _ _ _ _ _ _ _ _ _ Model Stands Response) as (d & Small & Predicts).
    set (v := sampled_columns W slices x u d) in *; set (size := rescaled_sizes W V slices x u) in *;
      set (w := sampled_width W slices) in *.
    assert (Sizes : forall j, Rabs (v j) <= size j).
    { intro j; unfold v, size, rescaled_sizes, sampled_columns, columns, appended.
      destruct (j <? n)%nat, (j - n <? m)%nat; try apply Rle_refl.
      destruct (Nat.ltb_spec (j - n - m) (slices * c)); [now apply Small|rewrite Rabs_R1; lra]. }
    (* The same mean of the points is within the spare part of the remainder. *)
    assert (Mixed : exists z, hull (fun y => exists M, In M own /\ y = apply M x u d) z /\
      (forall i, (n <= i)%nat -> z i = 0) /\
              forall i, (i < n)%nat -> Rabs (sum_to w (fun j => terms_with g (grid_at i j) (taylor_terms Y) * v j)
                - z i * U)
                                       <= sum_to w (fun j => number_at i j spare * size j)).
    { clear Loss; induction Mean
      as [weight g Control Same|g h t mix _ (y & Hull & Zero & Close) _ (y' & Hull' & Zero' & Close') Share Mix].
      - destruct (zip_all_in _ _ _ _ _ Check Control) as (point & [] & Test & Own & _).
        destruct (combination weight) as [exact|] eqn:Exact; [|discriminate]; destruct matrix_within eqn:Close;
          [|discriminate].
        exists (apply point x u d); split; [apply hull_point; eauto|].
        split; intros i Row; rewrite (apply_flat _ _ _ _ _ _ _ _ (Shapes _ (or_intror Own))).
        + now rewrite (proj2 (Nat.ltb_ge _ _) Row).
        + rewrite (proj2 (Nat.ltb_lt _ _) Row), <- sum_scale_right, <- sum_minus; apply sum_abs_le; intros j Column.
          eapply abs_le_via; [apply (abs_mult_le _ _ _ _ (matrix_within_sound _ _ _ _ i j Close Row Column) (Sizes j))|
            |apply Rle_refl].
          rewrite number_at_plus, (combination_sound _ _ _ i j Exact), value_neg, value_from_units,
            (functional_extensionality _ _ Same).
          unfold v, sampled_columns; field.
      - exists (fun i => t * y i + (1 - t) * y' i); split; [now apply (hull_mean _ y y' t)|].
        split; intros i Row; [rewrite Zero, Zero' by exact Row; ring|]; specialize (Close i Row);
          specialize (Close' i Row).
        rewrite (sum_ext w _ (fun j => t * (terms_with g (grid_at i j) (taylor_terms Y) * v j)
                                       + (1 - t) * (terms_with h (grid_at i j) (taylor_terms Y) * v j))).
        + rewrite sum_add, !sum_scale.
          apply (abs_le_via _ _ _ _ (abs_plus_le _ _ _ _ (abs_mult_le t _ t _ ltac:(apply abs_le_iff; lra) Close)
                                       (abs_mult_le (1 - t) _ (1 - t) _ ltac:(apply abs_le_iff; lra) Close'))); lra.
        + intros j _; enough (Linear : forall terms, terms_with mix (grid_at i j) terms
                                = t * terms_with g (grid_at i j) terms + (1 - t) * terms_with h (grid_at i j) terms)
                                  by (rewrite Linear; ring).
          induction terms as [|[a G] terms IH]; simpl; rewrite ?IH, ?Mix; ring. }
    destruct Mixed as (z & Hull & Zero & Close).
    exists d, z; split; [intros j Range; rewrite Width by exact Range; now apply Small|split; [exact Hull|intro i]].
    rewrite (apply_flat _ _ _ _ _ _ _ _ (Shapes _ (or_introl eq_refl))).
    destruct (Nat.ltb_spec i n) as [Row|Row]; [|rewrite Beyond, Zero by exact Row; apply abs_le_iff; lra].
    assert (Lose : Rabs (sum_to w (fun j => polynomial_entry delta Y i j * v j) - sum_to w (fun j =>
      terms_with g (grid_at i j) (taylor_terms Y) * v j))
                   <= sum_to w (fun j => number_at i j lost * size j)).
    { rewrite <- sum_minus; apply sum_abs_le; intros j _;
      rewrite <- Rmult_minus_distr_r, (combination_sound _ _ _ i j Lost).
      apply abs_mult_le; [apply terms_lose; intro; apply Loss|apply Sizes]. }
    pose proof (denominator_positive enclosure_unit) as Unit; apply Rmult_le_reg_r with U; [exact Unit|].
    rewrite <- (Rabs_pos_eq U), <- Rabs_mult at 1 by lra.
    pose proof (abs_mult_le _ U _ U (Near i Row) ltac:(apply abs_le_iff; lra)) as Extra.
    apply (abs_le_via _ _ _ _ (abs_plus_le _ _ _ _ (abs_plus_le _ _ _ _ Extra (Predicts i Row))
      (abs_plus_le _ _ _ _ Lose (Close i Row)))); [ring|].
    rewrite <- !sum_scale_right, <- !sum_add; apply Req_le, sum_ext; intros j _.
    replace (columns _ _ _ _ _ _ j) with (size j).
    - unfold spare, error_entry; rewrite !number_at_plus, number_at_nil, number_at_over, value_neg, value_one,
        value_from_units; field.
    - unfold size, rescaled_sizes, sampled_columns, columns, appended; destruct (Nat.ltb_spec (j - n - m) (slices * c));
        now rewrite ?Width.
  Qed.

  (** So is every motion with parameters in the piece. *)
  Theorem piece_check_sound X T b degree own rest passed sizes p x u x' : is_expansion X ->
    piece_check X T b degree own rest [] = Some passed ->
    (forall j, (j < expansion_slices X * c)%nat -> sizes j = slice_radius V j) ->
    within b p -> motion V (steady (dynamics_at P p)) T x u x' ->
    encloses own rest (expansion_slices X * c) sizes x u x'.
  Proof.
    intros Model Check Widths Within Motion.
    apply (piece_check_near _ _ _ _ _ _ _ _ _ p _ _ _ Model Check Widths Within).
    assert (Period : 0 <= T).
    { unfold piece_check in Check; destruct (leb zero T) eqn:Sign; [|discriminate].
      apply leb_true in Sign; now rewrite value_zero in Sign. }
    destruct (sampled_plant_fits _ _ _ _ _ _ _ _ Model) as [Fits _].
    exists x'; split; [exact (motion_responds _ _ _ Resembles _ _ _ _ _ _ Fits Period Motion)|].
    split; [exact (motion_beyond _ _ Resembles _ _ _ _ _ Motion)|]; intros i _.
    rewrite sum_zero by (intros; rewrite number_at_nil; ring); apply abs_le_iff; lra.
  Qed.
End Check.

(** From a plant, a box of parameters and a range of periods to a Taylor model of the sampled plant. *)

From Svo Require Export Signals.

(** The features as ratios. Without any they are the [count] parameters themselves. *)
Definition ratios_of (P : plant) (count : nat) : ratios :=
  match features P with
  | Some f => f
  | None => {| numerators := map (fun r => [(variable_powers r ++ repeat 0%nat (count - S r), one)]) (seq 0 count);
               divisor := [(repeat 0%nat count, one)] |}
  end.

(** Exponents of zero change nothing. *)
Lemma monomial_zeros k powers : forall p, monomial (powers ++ repeat 0%nat k) p = monomial powers p.
Proof.
  induction powers as [|e powers IH]; intro p; simpl.
  - revert p; induction k as [|k IH]; intro p; simpl.
    + reflexivity.
    + rewrite IH; ring.
  - now rewrite IH.
Qed.

(** They are the features of Spec.v. *)
Lemma ratios_of_at P count p k : (k < length (numerators (ratios_of P count)))%nat ->
  ratios_at (ratios_of P count) p k = features_at P p k.
Proof.
  unfold ratios_of, features_at, ratios_at.
  destruct (features P); [reflexivity|]; cbn [numerators divisor].
  rewrite map_length, seq_length; intro Range.
  rewrite nth_table by exact Range; cbn [polynomial_at].
  rewrite monomial_zeros, monomial_variable, (monomial_zeros count []), value_one.
  simpl; field.
Qed.

Section Plant.
  Variables (W : drive) (P : plant).
  Notation n := (state_count W).
  Notation m := (input_count W).
  Notation c := (push_count W).

  (** Moves L times the disturbance's centre into the offset. *)
  Definition centred_affine (M : affine) : affine :=
    {| on_state := on_state M; on_input := on_input M; on_disturbance := on_disturbance M;
       offset := axpy (offset M) one (product (on_disturbance M) (map middle_of (push_bounds W))) |}.

  (** The map is the same, if the disturbance is measured from its centre. *)
  Lemma apply_centred M x u d i : apply M x u d i = apply (centred_affine M) x u (fun l => d l - push_centre W l) i.
  Proof.
    unfold apply; cbn [centred_affine on_state on_input on_disturbance offset]; reals.
    enough (Split : times (on_disturbance M) d i
                    = times (on_disturbance M) (fun l => d l - push_centre W l) i
                      + times (on_disturbance M) (vector_of (map middle_of (push_bounds W))) i) by lra.
    apply (linear_sum _ _ _ _ (dot_linear _)); intro l; unfold push_centre.
    rewrite (vector_of_map _ (zero, zero)); [ring|].
    unfold middle_of; cbn [fst snd]; reals; ring.
  Qed.

  (** The terms of [A B L offset], and that matrix at the parameters p. *)
  Definition flat_term (M : affine) : matrix := flat n m c (centred_affine M).
  Definition plant_terms : list matrix := map flat_term (fixed (dynamics P) :: slopes (dynamics P)).
  Definition combined_terms (terms : list matrix) (weights : vector) : real_matrix :=
    fun i j => sum_to (length terms) (fun k => weights k * number_at i j (nth k terms [])).
  Definition plant_matrix (p : vector) : real_matrix := combined_terms plant_terms (prefixed 1 (features_at P p)).

  (** The plant has the drive's dimensions, and a slope for each feature of its [count] parameters. *)
  Definition fits_drive (count : nat) : bool :=
    forallb (fun M => has_shape n m c (centred_affine M)) (fixed (dynamics P) :: slopes (dynamics P))
    && (length (numerators (ratios_of P count)) =? length (slopes (dynamics P)))%nat && (0 <? input_rate W)%nat.

  (** Then the input takes a value at all, and the matrix may be written with the ratios. *)
  Lemma fits_rate count : fits_drive count = true -> (0 < input_rate W)%nat.
  Proof. now intros [_ Rate%Nat.ltb_lt]%andb_prop. Qed.
  Lemma plant_matrix_ratios count p i j : fits_drive count = true ->
    plant_matrix p i j = combined_terms plant_terms (prefixed 1 (ratios_at (ratios_of P count) p)) i j.
  Proof.
    intros [[_ Count%Nat.eqb_eq]%andb_prop _]%andb_prop.
    apply sum_ext; intros [|k] Range; [reflexivity|].
    unfold plant_terms in Range; rewrite map_length in Range.
    cbn [prefixed length] in *.
    now rewrite ratios_of_at by lia.
  Qed.

  (** And the matrix represents the plant. *)
  Theorem plant_represented count p : fits_drive count = true -> represents W (dynamics_at P p) (plant_matrix p).
  Proof.
    intros [[Shapes _]%andb_prop _]%andb_prop x u d i Row%Nat.ltb_lt.
    (* The fixed part is one more term, with the weight 1. *)
    transitivity (weighted (fixed (dynamics P) :: slopes (dynamics P)) (prefixed 1 (features_at P p)) x u d i).
    { cbn [weighted prefixed]; now rewrite Rmult_1_l. }
    unfold plant_matrix, plant_terms, combined_terms; rewrite sum_assoc.
    generalize (prefixed 1 (features_at P p)).
    induction (fixed (dynamics P) :: slopes (dynamics P)) as [|M Ms IH]; intro weights; [reflexivity|].
    apply andb_prop in Shapes as [Shape Others]; cbn [weighted map length].
    now rewrite sum_head, (IH Others), apply_centred, (apply_flat _ _ _ _ _ _ _ _ Shape), Row.
  Qed.

  (** Σ series_k · terms_k *)
  Fixpoint exponent_from (parts : list (polynomial * number)) (terms : list matrix) : exact_model :=
    match parts, terms with
    | (T, error) :: parts, M :: terms =>
        let rest := exponent_from parts terms in
        {| exact_terms := fold_right (fun '(a, v) => accumulate [] a (fun G => plus_matrix G v M)) (exact_terms rest) T;
           exact_error := plus_matrix (exact_error rest) error (map (map abs) M) |}
    | _, _ => {| exact_terms := [([], [])]; exact_error := [] |}
    end.

  (** If each series is within its error of t times its weight, the sum holds t times the combined terms. *)
  Lemma exponent_from_holds delta t terms : forall parts weights, length parts = length terms ->
    (forall k, (k < length parts)%nat ->
       Rabs (t * weights k - polynomial_at (fst (nth k parts ([], zero))) delta) <= snd (nth k parts ([], zero))) ->
    exact_holds delta (exponent_from parts terms) (fun i j => t * combined_terms terms weights i j).
  Proof.
    induction terms as [|M terms IH]; intros [|[T error] parts] weights Length Near i j; try discriminate.
    { unfold combined_terms; simpl.
      rewrite number_at_nil; apply abs_le_iff; lra. }
    specialize (IH parts (tail weights) (eq_add_S _ _ Length) (fun k Range => Near (S k) (le_n_S _ _ Range)) i j).
    pose proof (abs_mult_le _ (number_at i j M) _ _ (Near 0%nat ltac:(simpl; lia)) (Rle_refl _)) as Own.
    (* The fold adds T(δ) M. *)
    assert (Added : forall rest,
      terms_at (number_at i j) delta (fold_right (fun '(a, v) => accumulate [] a (fun G => plus_matrix G v M)) rest T)
      = terms_at (number_at i j) delta rest + polynomial_at T delta * number_at i j M).
    { clear; intro rest.
      induction T as [|[a v] T IH]; simpl; [ring|].
      rewrite (terms_accumulate _ _ _ _ _ _ _ (number_at_nil i j) (fun G => number_at_plus v M j G i)).
      unfold matrix in *; rewrite IH; ring. }
    unfold combined_terms, tail in *; cbn [exponent_from exact_terms exact_error length].
    rewrite sum_head, Added, number_at_plus, number_at_abs; cbn [nth fst snd] in *.
    rewrite abs_le_iff in *; lra.
  Qed.

  (** Which of [count] parameters are inverted. *)
  Definition flips_of (count : nat) : list (option nat) := inversions (ratios_of P count) count.

  (** The sides that δ runs over: the range of periods, and then the chart of the box. *)
  Definition sides_for (period : number * number) (b : box) : option box :=
    do sides <- chart (flips_of (length b)) b; Some (period :: sides).

  (** δ stands for the period T and the parameters p, on those sides. *)
  Definition stands_for (sides : box) (delta : vector) (T : R) (p : vector) : Prop :=
    let flips := flips_of (pred (length sides)) in
    in_unit_cube delta /\ located sides delta (prefixed T (charted flips p)) /\ invertible flips p.

  (** The sides hold each period and each point of the box. *)
  Lemma sides_for_sound (low high : number) b sides T p :
    sides_for (low, high) b = Some sides -> low <= T <= high -> within b p ->
    let flips := flips_of (pred (length sides)) in
    within sides (prefixed T (charted flips p)) /\ invertible flips p.
  Proof.
    unfold sides_for.
    destruct chart as [own|] eqn:Chart; [|discriminate].
    intros [= <-] Range Within.
    assert (Length : length own = length b).
    { revert own Chart; generalize (flips_of (length b)); unfold chart; clear.
      (* [zip_all] only succeeds on lists of one length, and keeps it. *)
      induction b as [|range b IH]; intros [|flip flips] own Chart; cbn [zip_all] in Chart.
      - now succeed.
      - discriminate.
      - discriminate.
      - succeed; simpl; eauto. }
    cbn [length pred]; rewrite Length.
    destruct (chart_sound _ _ _ _ Chart Within) as [Charted Invertible].
    now repeat split.
  Qed.

  (** So some δ stands for them. *)
  Lemma stood_for (low high : number) b sides T p :
    sides_for (low, high) b = Some sides -> low <= T <= high -> within b p ->
    exists delta, stands_for sides delta T p.
  Proof.
    intros Sides Range Within.
    destruct (sides_for_sound _ _ _ _ _ _ Sides Range Within) as [Charted Invertible].
    destruct (locate _ _ Charted) as (delta & Cube & Located).
    now exists delta.
  Qed.

  (** t·[A B L offset] as a polynomial in δ, and a bound on its error. *)
  Definition plant_exponent (sides : box) (degree : nat) : option exact_model :=
    match sides with
    | [] => None
    | period :: b =>
        check fits_drive (length b);
        do parts <- feature_series (ratios_of P (length b)) (flips_of (length b)) period b degree;
        Some (exponent_from parts plant_terms)
    end.

  (** It holds T times the plant's matrix, at the δ that stands for T and p. *)
  Theorem plant_exponent_sound sides degree X delta T p :
    plant_exponent sides degree = Some X -> stands_for sides delta T p ->
    fits_drive (pred (length sides)) = true /\ exact_holds delta X (fun i j => T * plant_matrix p i j).
  Proof.
    destruct sides as [|period b]; [discriminate|].
    unfold plant_exponent, stands_for; cbn [length pred].
    destruct fits_drive eqn:Fits; [|discriminate].
    destruct feature_series as [parts|] eqn:Series; [|discriminate].
    intros [= <-] (Cube & Located & Invertible).
    split; [reflexivity|].
    destruct (feature_series_sound _ _ _ _ _ _ _ _ _ Series Cube Located Invertible) as [Length Near].
    intros i j; rewrite (plant_matrix_ratios _ _ _ _ Fits).
    apply exponent_from_holds; [|exact Near].
    (* There is a series for each term. *)
    apply andb_prop in Fits as [[_ Count%Nat.eqb_eq]%andb_prop _].
    unfold plant_terms; rewrite map_length; cbn [length].
    now rewrite <- Count.
  Qed.

  (** The sampled plant over some sides. *)
  Definition sampled_plant (unit : positive) (sides : box) (degree slices : nat) (free : bool) : option taylor :=
    do X <- plant_exponent sides degree; sampled_model unit degree n m c X (input_rate W) slices free.

  (** Its number of columns, and a vector with as many entries: (x, each input, each slice's disturbance, 1). *)
  Definition sampled_width (slices : nat) : nat := (n + (input_rate W * m + (slices * c + 1)))%nat.
  Definition sampled_columns (slices : nat) := columns n (input_rate W * m) (slices * c).

  (** The sizes at which errors are charged: |x|, |u|, the half-widths for each slice, and 1. *)
  Definition charged_sizes (slices : nat) (x u : vector) : vector :=
    sampled_columns slices (magnitudes x) (magnitudes u) (fun j => push_radius W (j mod c)).

  (** It predicts the response to any signals of its kind. *)
  Theorem sampled_plant_response unit sides degree slices free X delta T p V x u d size :
    sampled_plant unit sides degree slices free = Some X -> stands_for sides delta T p -> 0 < T ->
    carries m c (input_rate W) slices free T V u d size ->
    predicts unit delta n (sampled_width slices) X (sampled_columns slices x u d)
      (sampled_columns slices (magnitudes x) (magnitudes u) size) (response n (signal_count W) (plant_matrix p) T x V).
  Proof.
    unfold sampled_plant.
    destruct plant_exponent as [M|] eqn:Exponent; [|discriminate].
    intros Result Stands Period.
    destruct (plant_exponent_sound _ _ _ _ _ _ Exponent Stands) as [_ Exact].
    apply (sampled_predicts _ _ _ _ _ _ _ _ _ (proj1 Stands) Exact Period _ _ _ _ _ _ _ _ _ Result).
  Qed.

  (** It is only made for a plant that fits the drive, and for at least one slice. *)
  Lemma sampled_plant_fits unit sides degree slices free X : sampled_plant unit sides degree slices free = Some X ->
    fits_drive (pred (length sides)) = true /\ (0 < slices)%nat.
  Proof.
    unfold sampled_plant, plant_exponent.
    destruct sides as [|period b]; [discriminate|]; cbn [length pred].
    destruct fits_drive; [|discriminate].
    destruct feature_series; [|discriminate].
    destruct slices as [|slices]; [|split; [reflexivity|lia]].
    (* With no slice, [sampled_model] fails on every path. *)
    unfold sampled_model.
    destruct (flow_over _ _ _ _ _ _ _ 1 false); [|discriminate].
    now destruct (if (input_rate W =? 1)%nat && _ then _ else _).
  Qed.

  (** Every motion ends at X(δ) (x, u, d, 1) within the error, for some d within the half-widths. *)
  Theorem sampled_plant_sound unit sides degree slices X delta T p x u x' :
    sampled_plant unit sides degree slices (is_free W) = Some X -> stands_for sides delta T p -> 0 < T ->
    motion W (steady (dynamics_at P p)) T x u x' ->
    exists d, (forall s l, (s < slices)%nat -> (l < c)%nat -> Rabs (d (s * c + l)%nat) <= push_radius W l) /\
      predicts unit delta n (sampled_width slices) X (sampled_columns slices x u d) (charged_sizes slices x u) x'.
  Proof.
    intros Result Stands Period Motion.
    destruct (sampled_plant_fits _ _ _ _ _ _ Result) as [Fits _].
    pose proof (fits_rate _ Fits) as Rate.
    apply (motion_flows W T _ (fun _ => plant_matrix p) x u Period Rate (fun _ => plant_represented _ p Fits)) in Motion
      as (D & Disturbance & Flows & _).
    (* d is the disturbance's mean over each slice. *)
    destruct (slice_means W T u D Period Disturbance slices) as [d Slices].
    exists d; split.
    - intros s l Slice Place.
      destruct (Slices s l Slice Place) as [Small _].
      now rewrite block_place in Small.
    - intros i Row.
      pose proof (signals_are_continuous W T u D Disturbance) as Continuous.
      rewrite (flows_response _ _ _ _ _ _ _ i Continuous (Rlt_le _ _ Period) Flows Row).
      apply (sampled_plant_response _ _ _ _ _ _ _ _ _ _ _ _ _ _ Result Stands Period); [|exact Row].
      now apply signals_carry.
  Qed.
End Plant.

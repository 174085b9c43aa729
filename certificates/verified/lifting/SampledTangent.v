(** The tangent of a continuous plant's move, from an expansion of the sampled plant. It has the doubles of the Python
    checker's plant/linear.py, and an error that is no larger. *)

From Coq Require Import FunctionalExtensionality.
From Svo Require Import SampledPlant ControlPoints.
From Svo Require Export LocalSides.

(** * Expansions *)

(** What a certificate asks for: an expansion over a box of parameters and a range of periods. *)
Record expansion_request := {
  asked_box : box; asked_periods : number * number; asked_degree : nat; asked_slices : nat }.

(** The sampled plant over the sides, the period first: a polynomial in δ, and a bound on its error. *)
Record expanded_plant := { expanded_sides : box; expanded_terms : list (list nat * affine); expanded_error : affine }.

(** 2^128, and its reciprocal. *)
Definition tangent_unit : positive := power_of_two 128.
Definition tangent_tick : number := {| mantissa := 1; exponent := -128; denominator := 1 |}.

(** Their product is 1. *)
Lemma value_tick : tangent_tick * IZR (Zpos tangent_unit) = 1.
Proof.
  assert (Product : eqb (mul tangent_tick (from_units 1 (Zpos tangent_unit))) one = true) by now vm_compute.
  apply eqb_true in Product; rewrite value_mul, value_from_units, value_one in Product; lra.
Qed.

(** A grid in those units as [A B L offset], with n rows, and with n, m and c columns and one more. *)
Definition affine_of (n m c : nat) (G : grid) : affine :=
  let entry i j := mul (from_units 1 (nth j (nth i G []) 0%Z)) tangent_tick in
  let block (width : nat) (column : nat -> nat) :=
    map (fun i => map (fun j => entry i (column j)) (seq 0 width)) (seq 0 n) in
  {| on_state := block n (fun j => j); on_input := block m (fun j => n + j)%nat;
     on_disturbance := block c (fun j => n + (m + j))%nat;
     offset := map (fun i => entry i (n + (m + (c + 0)))%nat) (seq 0 n) |}.

(** The product of a table with a vector. *)
Lemma times_table (f : nat -> nat -> number) n width x i :
  times (map (fun i => map (f i) (seq 0 width)) (seq 0 n)) x i
  = if (i <? n)%nat then sum_to width (fun j => f i j * x j) else 0.
Proof.
  unfold times; destruct (Nat.ltb_spec i n) as [Row|Beyond].
  - rewrite nth_table, (dot_sum _ width) by now rewrite ?map_length, ?seq_length.
    apply sum_ext; intros j Column.
    now rewrite vector_of_nth, nth_table.
  - now rewrite nth_overflow by now rewrite map_length, seq_length.
Qed.

(** It is the grid times (x, u, d, 1), and 0 beyond its rows. *)
Lemma apply_affine_of n m c G x u d i : apply (affine_of n m c G) x u d i
  = if (i <? n)%nat then tangent_tick * sum_to (n + (m + (c + 1))) (fun j => grid_at i j G * columns n m c x u d j)
    else 0.
Proof.
  assert (Entry : forall j, value (mul (from_units 1 (nth j (nth i G []) 0%Z)) tangent_tick)
                            = tangent_tick * grid_at i j G).
  { intro j; rewrite value_mul, value_from_units; unfold grid_at, row_entry; field. }
  unfold apply; cbn [affine_of on_state on_input on_disturbance offset].
  rewrite !times_table, vector_of_nth.
  destruct (Nat.ltb_spec i n) as [Row|Beyond].
  - rewrite nth_table, Entry, sum_columns, !Rmult_plus_distr_l, <- !sum_scale by exact Row.
    apply Rplus_eq_compat_r.
    f_equal; [f_equal|]; apply sum_ext; intros j _; rewrite Entry; ring.
  - rewrite nth_overflow, value_zero by now rewrite map_length, seq_length.
    ring.
Qed.

(** So is a polynomial of grids. *)
Lemma terms_affine_of n m c delta x u d i terms :
  terms_at (fun M => apply M x u d i) delta (map_terms (affine_of n m c) terms)
  = if (i <? n)%nat
    then tangent_tick * sum_to (n + (m + (c + 1))) (fun j => terms_at (grid_at i j) delta terms * columns n m c x u d j)
    else 0.
Proof.
  rewrite terms_map; induction terms as [|[powers G] terms IH]; cbn [terms_at].
  - rewrite sum_zero by (intros; ring).
    destruct (i <? n)%nat; ring.
  - rewrite IH, apply_affine_of; destruct (i <? n)%nat; [|ring].
    rewrite <- !sum_scale, <- sum_add.
    apply sum_ext; intros; ring.
Qed.

(** Makes the expansion that is asked for. *)
Definition expanded (W : drive) (P : plant) (asked : expansion_request) : option expanded_plant :=
  let slices := asked_slices asked in
  let as_affine := affine_of (state_count W) (input_rate W * input_count W) (slices * push_count W) in
  do sides <- sides_for P (asked_periods asked) (asked_box asked);
  do X <- sampled_plant W P tangent_unit sides (asked_degree asked) slices (is_free W);
  Some {| expanded_sides := sides; expanded_terms := map_terms as_affine (taylor_terms X);
          expanded_error := as_affine (taylor_error X) |}.

(** The drive V is W, but that its disturbance has the half-widths [radii] about the same centres. *)
Record with_radii (W : drive) (radii : list number) (V : drive) : Prop := {
  is_alike : resembles W V;
  own_radii : Forall2 (fun (radius : number) range => value radius = radius_of range) radii (push_bounds V) }.

(** The half-widths, once for each slice. *)
Definition in_each_slice (slices : nat) (radii : list number) : list number := concat (repeat radii slices).

(** They have the values of the drive's own. *)
Lemma in_each_slice_at W radii V slices : with_radii W radii V ->
  length (in_each_slice slices radii) = (slices * push_count V)%nat /\
  forall j, (j < slices * push_count V)%nat ->
    vector_of (in_each_slice slices radii) j = push_radius V (j mod push_count V).
Proof.
  intros Radii%own_radii.
  assert (Same : map value (in_each_slice slices radii) = map value (slice_widths V slices)).
  { unfold in_each_slice, slice_widths.
    induction slices as [|slices IH]; [reflexivity|].
    cbn [repeat concat]; rewrite !map_app, IH; f_equal.
    clear IH; induction Radii as [|radius range radii ranges First _ Others]; cbn [map]; congruence. }
  destruct (slice_widths_at V slices) as [Length Each]; split.
  - now rewrite <- (map_length value), Same, map_length.
  - intros j Range.
    now rewrite <- (Each j Range), !vector_of_nth, <- !(map_nth value), Same.
Qed.

(** A motion ends within the error of the polynomial, whatever the half-widths of its disturbance. *)
Theorem expanded_sound W P asked X radii V delta T p x u x' : expanded W P asked = Some X -> with_radii W radii V ->
  stands_for P (expanded_sides X) delta T p -> 0 <= T -> motion V (steady (dynamics_at P p)) T x u x' ->
  let pushes := in_each_slice (asked_slices asked) radii in
  exists d, bounded pushes d /\ forall i,
    Rabs (x' i - terms_at (fun M => apply M x u d i) delta (expanded_terms X))
    <= apply (expanded_error X) (magnitudes x) (magnitudes u) (vector_of pushes) i.
Proof.
  unfold expanded; set (slices := asked_slices asked); intros Made Radii Stands Period Motion.
  destruct sides_for as [sides|]; [|discriminate].
  destruct sampled_plant as [Y|] eqn:Model; [injection Made as <-|discriminate].
  cbn [expanded_sides expanded_terms expanded_error] in *.
  destruct (in_each_slice_at _ _ _ slices Radii) as [Count Widths].
  destruct Radii as [Resembles _]; pose proof (same_pushes _ _ Resembles) as Pushes; rewrite Pushes in Count, Widths.
  destruct (sampled_plant_fits _ _ _ _ _ _ _ _ Model) as [Fits _].
  pose proof (motion_beyond _ _ Resembles _ _ _ _ _ Motion) as Beyond.
  apply (motion_responds _ _ _ Resembles _ _ _ _ _ _ Fits Period) in Motion.
  destruct (response_predicted _ _ _ Resembles _ _ _ _ _ _ _ _ _ _ _ Model Stands Motion) as (d & Small & Predicts).
  unfold rescaled_sizes, slice_radius in Small, Predicts; rewrite Pushes in Small, Predicts.
  exists d; split.
  - apply bounded_iff; rewrite Count; intros j Range; rewrite (Widths j Range); now apply Small.
  - intro i; rewrite terms_affine_of, apply_affine_of.
    destruct (Nat.ltb_spec i (state_count W)) as [Row|Outside]; [|rewrite Beyond by exact Outside; apply abs_between; lra].
    pose proof (Predicts i Row) as Near.
    assert (Tick : Rabs tangent_tick <= tangent_tick).
    { pose proof value_tick as Product; pose proof (denominator_positive tangent_unit) as Positive.
      apply abs_between; nra. }
    apply (abs_le_via _ _ _ _ (abs_mult_le _ _ _ _ Tick Near)).
    + rewrite <- (Rmult_1_l (x' i)), <- value_tick at 1.
      unfold sampled_width, sampled_columns, polynomial_entry; ring.
    + apply Req_le; f_equal; apply sum_ext; intros j _; f_equal.
      unfold sampled_columns, columns, appended.
      destruct (Nat.ltb_spec (j - state_count W - input_rate W * input_count W) (slices * push_count W));
        now rewrite ?Widths.
Qed.

(** * Tangents *)

(** The tangent of an expansion's polynomial, and the expansion's own error. It serves for any bounds on d. *)
Record sampled_tangent := { of_polynomial : tangent; of_expansion : affine }.

(** The tangent at the period T over the box b, in the region [whole], for a θ with the reciprocals [flips]. *)
Definition tangent_in (P : plant) (X : expanded_plant) (flips : list bool) (whole b : box) (T : number)
    : option sampled_tangent :=
  let own := flips_of P (pred (length (expanded_sides X))) in
  check leb zero T && same_chart flips own;
  do _ <- Expansion.chart own b;
  do all <- sides_in ((zero, zero) :: charted flips whole) (expanded_sides X) ((T, T) :: charted flips b);
  do t <- polynomial_tangent all (expanded_terms X) (moving (charted flips whole) (charted flips b));
  Some {| of_polynomial := t; of_expansion := expanded_error X |}.

(** The whole tangent, if the slices have the half-widths [pushes]. The expansion's error is charged at those, and not
    at |d|: a free disturbance has an effect even where its mean is 0. *)
Definition under_pushes (t : sampled_tangent) (pushes : list number) : tangent :=
  let E := of_expansion t in
  with_remainder {| on_state := on_state E; on_input := on_input E; on_disturbance := [];
                    offset := offset (centred pushes E) |} (of_polynomial t).

(** For some d within the [pushes], the tangent is near x', whatever the point about which it is taken. *)
Definition is_tangent (t : tangent) (pushes : list number) (b : box) (p x u x' : vector) : Prop :=
  exists d, bounded pushes d /\
    forall point i, Rabs (x' i - first_order x point u d i t b p) <= second_order x point u d i t.

(** That is so for every motion with parameters in the box. *)
Theorem tangent_in_sound W P asked X flips whole b (T : number) t radii V p x u x' :
  expanded W P asked = Some X -> tangent_in P X flips whole b T = Some t -> with_radii W radii V ->
  within b p -> motion V (steady (dynamics_at P p)) T x u x' ->
  let pushes := in_each_slice (asked_slices asked) radii in
  is_tangent (under_pushes t pushes) pushes (moving (charted flips whole) (charted flips b))
    (theta (charted flips whole) (chart flips p)) x u x'.
Proof.
  unfold tangent_in; intros Made Tangent Radii Within Motion.
  destruct (_ && _) eqn:Tests; [apply andb_prop in Tests as [Period%leb_true Same]|discriminate].
  rewrite value_zero in Period.
  destruct Expansion.chart as [own|] eqn:Chart; [|discriminate].
  destruct sides_in as [all|] eqn:Sides; [|discriminate].
  destruct polynomial_tangent as [plain|] eqn:Plain; [injection Tangent as <-|discriminate].
  pose proof (charted_sound flips _ _ Within) as InChart.
  destruct (sides_in_sound _ _ _ _ (prefixed T (chart flips p)) Sides) as (delta & Cube & Located & OnSides).
  { split; [cbn [prefixed]; lra|exact InChart]. }
  assert (Stands : stands_for P (expanded_sides X) delta T p).
  { split; [exact Cube|]; split; [|apply (chart_sound _ _ _ _ Chart Within)].
    now rewrite (same_chart_sound _ _ _ Same). }
  assert (Fixed : is_fixed (zero, zero) = true) by now vm_compute.
  cbn [theta moving] in OnSides; rewrite Fixed in OnSides.
  destruct (expanded_sound _ _ _ _ _ _ _ _ _ _ _ _ Made Radii Stands Period Motion) as (d & Small & Near).
  exists d; split; [exact Small|]; intros point i; specialize (Near i).
  pose proof (polynomial_tangent_sound _ _ _ _ _ _ x point u d i Plain (moving_within _ _ _ InChart) OnSides) as Linear.
  unfold first_order, second_order in *.
  cbn [under_pushes of_polynomial of_expansion with_remainder middle gradients curvature rounding bending].
  rewrite apply_plus_affine, value_one.
  set (charged := apply (Build_affine _ _ _ _) _ _ _ _).
  replace charged with (apply (expanded_error X) (magnitudes x) (magnitudes u)
                          (vector_of (in_each_slice (asked_slices asked) radii)) i).
  - apply abs_between in Near, Linear; apply abs_between; lra.
  - unfold charged, apply; cbn [centred on_state on_input on_disturbance offset].
    rewrite times_nil, vector_axpy, vector_product, value_one; ring.
Qed.

(** Features that are ratios, as Taylor polynomials of degree 2 over a box. A parameter that divides their divisor is
    replaced by its reciprocal: that is the chart. Each charted range is its centre plus δ times its half-width. *)

From Svo Require Export Joint.

(** * The chart *)

(** For each parameter, whether it divides the divisor. *)
Definition inverted (P : plant) : list bool :=
  match features P with
  | Some f => map (fun r => forallb (fun term => (0 <? nth r (fst term) 0)%nat) (divisor f))
                  (seq 0 (length (fst (hd ([], zero) (divisor f)))))
  | None => []
  end.

(** The point, with 1/p in place of each inverted p. *)
Definition chart (flips : list bool) (p : vector) : vector := fun i => if nth i flips false then / p i else p i.

(** A range in the chart. An inverted one must not hold 0. *)
Definition charted_range (flip : bool) (range : number * number) : option (number * number) :=
  let (low, high) := range in
  if flip then
    check negb (leb low zero && leb zero high);
    do from <- reciprocal high; do to <- reciprocal low; Some (from, to)
  else Some range.

(** The box in the chart. It says nothing from a range on whose reciprocal is unbounded. *)
Fixpoint charted (flips : list bool) (b : box) : box :=
  match flips, b with
  | flip :: flips, range :: b => match charted_range flip range with Some own => own :: charted flips b | None => [] end
  | _, _ => b
  end.

(** The reciprocal reverses a range that is on one side of 0. *)
Lemma charted_range_sound flip (low high from to : number) x : charted_range flip (low, high) = Some (from, to) ->
  low <= x <= high -> (flip = true -> x <> 0) /\ from <= (if flip then / x else x) <= to.
Proof.
  unfold charted_range; intros Charted Range.
  destruct flip; [|injection Charted as <- <-; now split].
  destruct (_ && _) eqn:Sides; [easy|]; cbn [negb] in Charted.
  destruct (reciprocal high) as [a|] eqn:High; [|easy].
  destruct (reciprocal low) as [a'|] eqn:Low; [|easy].
  apply reciprocal_spec in High as [_ High].
  apply reciprocal_spec in Low as [_ Low].
  injection Charted as <- <-; rewrite High, Low.
  apply andb_false_iff in Sides as [Positive%leb_false|Negative%leb_false].
  - rewrite value_zero in Positive; split; [lra|].
    split; apply Rinv_le_contravar; lra.
  - rewrite value_zero in Negative; split; [lra|].
    split; apply Ropp_le_cancel; rewrite <- !Rinv_opp; apply Rinv_le_contravar; lra.
Qed.

(** So the charted box holds the charted point. *)
Lemma charted_sound flips : forall b p, within b p -> within (charted flips b) (chart flips p).
Proof.
  induction flips as [|flip flips IH]; intros b p Within.
  - apply (within_ext b p); [now intros [|]|exact Within].
  - destruct b as [|[low high] b]; [easy|].
    destruct Within as [Range Others]; cbn [charted].
    destruct charted_range as [[from to]|] eqn:Charted; [|easy].
    split.
    + apply (charted_range_sound _ _ _ _ _ _ Charted Range).
    + exact (IH _ _ Others).
Qed.

(** The chart is its own inverse. *)
Lemma charted_back flips b p : within b (chart flips p) -> within (charted flips b) p.
Proof.
  intros Within%(charted_sound flips).
  revert Within; apply within_ext.
  intro i; unfold chart.
  destruct nth; [apply Rinv_inv|easy].
Qed.

(** The point c is the box's centre plus δ times its half-widths. *)
Fixpoint placed (b : box) (c delta : vector) : Prop :=
  match b with
  | [] => True
  | (low, high) :: b =>
      c 0%nat = / 2 * (low + high) + / 2 * (high - low) * delta 0%nat /\ placed b (tail c) (tail delta)
  end.

(** Each point of a box is so for some |δ| <= 1. *)
Lemma can_be_placed b : forall c, within b c -> exists delta, in_unit_cube delta /\ placed b c delta.
Proof.
  induction b as [|[low high] b IH]; intros c Within.
  - exists (fun _ => 0); split; [|easy].
    intro i; rewrite Rabs_R0; lra.
  - destruct Within as [Range Others].
    destruct (IH _ Others) as (others & Cube & Placed).
    assert (exists v, - 1 <= v <= 1 /\ c 0%nat = / 2 * (low + high) + / 2 * (high - low) * v) as (v & Small & Own).
    { destruct (Req_dec low high) as [Point|Wide]; [exists 0; lra|].
      set (v := (2 * c 0%nat - low - high) / (high - low)).
      assert (Scaled : v * (high - low) = 2 * c 0%nat - low - high) by (unfold v; field; lra).
      exists v; nra. }
    exists (joined 1 (fun _ => v) others); split; [|now split].
    intros [|i]; [now apply abs_between|apply Cube].
Qed.

(** * Polynomials in δ *)

(** A parameter: whether it is inverted, its highest power, and its charted value as a polynomial in δ. *)
Record variable := { is_inverted : bool; top_power : nat; in_delta : polynomial }.

(** The parameters from number r on. *)
Fixpoint variables_of (flips : list bool) (b : box) (monomials : list (list nat)) (r : nat) : option (list variable) :=
  match flips, b with
  | [], [] => Some []
  | flip :: flips, range :: b =>
      do (low, high) <- charted_range flip range; do others <- variables_of flips b (map (@tl _) monomials) (S r);
      let own := plus_polynomial (constant_polynomial (mul half (add low high)))
                                 (mul half (sub high low)) [(variable_powers r, one)] in
      Some ({| is_inverted := flip; top_power := first_degree monomials; in_delta := own |} :: others)
  | _, _ => None
  end.

(** At δ they give the point c, which is p in the chart. *)
Fixpoint give (all : list variable) (delta p c : vector) : Prop :=
  match all with
  | [] => True
  | v :: all => polynomial_at (in_delta v) delta = c 0%nat /\
                (if is_inverted v then p 0%nat <> 0 /\ c 0%nat = / p 0%nat else c 0%nat = p 0%nat) /\
                give all delta (tail p) (tail c)
  end.

(** They do, at the δ that places the charted point. [own] is δ from place r on. *)
Lemma variables_of_sound delta flips : forall b monomials r all p own,
  variables_of flips b monomials r = Some all ->
  within b p -> placed (charted flips b) (chart flips p) own -> (forall i, delta (r + i)%nat = own i) ->
  give all delta p (chart flips p).
Proof.
  induction flips as [|flip flips IH]; intros [|[low high] b] monomials r all p own All Within Placed Same; try easy.
  { now injection All as <-. }
  cbn [variables_of charted] in All, Placed.
  destruct Within as [Range Others].
  destruct charted_range as [[from to]|] eqn:Charted; [|easy].
  destruct variables_of as [others|] eqn:Rest; [|easy].
  (* The name keeps [injection] from computing the polynomial. *)
  set (first := plus_polynomial _ _ _) in All.
  injection All as <-.
  destruct Placed as [First Placed].
  split; [|split]; cbn [in_delta is_inverted].
  - unfold first.
    rewrite First, plus_polynomial_at, constant_polynomial_at; cbn [polynomial_at].
    rewrite monomial_variable, <- Same, Nat.add_0_r.
    autorewrite with values; ring.
  - destruct (charted_range_sound _ _ _ _ _ _ Charted Range) as [Nonzero _].
    destruct flip; auto.
  - apply (IH _ _ _ _ _ _ Rest Others Placed).
    intro i; unfold tail.
    rewrite <- Same; f_equal; lia.
Qed.

(** For q = 1/p, multiplying by q^d turns p^e into q^(d - e). This is the factor that all monomials get. *)
Fixpoint common_factor (all : list variable) (c : vector) : R :=
  match all with
  | [] => 1
  | v :: all => (if is_inverted v then c 0%nat ^ top_power v else 1) * common_factor all (tail c)
  end.

(** A monomial in the parameters, times that factor, in δ. *)
Fixpoint monomial_in_delta (all : list variable) (powers : list nat) : option polynomial :=
  match all, powers with
  | [], [] => Some (constant_polynomial one)
  | v :: all, e :: powers =>
      check (e <=? top_power v)%nat; do rest <- monomial_in_delta all powers;
      Some (multiplied (power_of (in_delta v) (if is_inverted v then top_power v - e else e)) rest)
  | _, _ => None
  end.

(** Likewise a polynomial. *)
Fixpoint polynomial_in_delta (all : list variable) (P : polynomial) : option polynomial :=
  match P with
  | [] => Some []
  | (powers, a) :: P =>
      do own <- monomial_in_delta all powers; do rest <- polynomial_in_delta all P;
      Some (plus_polynomial rest a own)
  end.

(** Each is the original times that factor. *)
Lemma monomial_in_delta_sound delta all : forall powers p c Q,
  monomial_in_delta all powers = Some Q -> give all delta p c ->
  polynomial_at Q delta = common_factor all c * monomial powers p.
Proof.
  induction all as [|v all IH]; intros [|e powers] p c Q Result Give; try easy; cbn [monomial_in_delta] in Result.
  { injection Result as <-; simpl; reals; ring. }
  destruct (Nat.leb_spec e (top_power v)) as [Degree|_]; [|easy].
  destruct monomial_in_delta as [rest|] eqn:Rest; [|easy].
  injection Result as <-.
  destruct Give as (Value & Charted & Others).
  rewrite multiplied_at, power_of_at, Value, (IH _ _ _ _ Rest Others); cbn [common_factor monomial].
  destruct (is_inverted v).
  - destruct Charted as [Nonzero ->].
    replace (top_power v) with (top_power v - e + e)%nat at 2 by lia.
    rewrite pow_add, (pow_inv _ e).
    field; now apply pow_nonzero.
  - rewrite Charted; ring.
Qed.

(** So is a polynomial, term by term. *)
Lemma polynomial_in_delta_sound delta all p c : give all delta p c -> forall P Q, polynomial_in_delta all P = Some Q ->
  polynomial_at Q delta = common_factor all c * polynomial_at P p.
Proof.
  intro Give.
  induction P as [|[powers a] P IH]; cbn [polynomial_in_delta]; intros Q Result.
  - injection Result as <-; simpl; ring.
  - destruct monomial_in_delta as [own|] eqn:Own; [|easy].
    destruct polynomial_in_delta as [rest|]; [|easy].
    injection Result as <-.
    rewrite plus_polynomial_at, (IH _ eq_refl), (monomial_in_delta_sound _ _ _ _ _ _ Own Give).
    simpl; ring.
Qed.

(** g·c, as a polynomial in δ. *)
Fixpoint dot_in_delta (g : list number) (all : list variable) : option polynomial :=
  match g, all with
  | [], _ => Some []
  | a :: g, v :: all => do rest <- dot_in_delta g all; Some (plus_polynomial rest a (in_delta v))
  | _, [] => None
  end.

(** That is its value. *)
Lemma dot_in_delta_sound delta g : forall all p c Q, dot_in_delta g all = Some Q -> give all delta p c ->
  polynomial_at Q delta = dot g c.
Proof.
  induction g as [|a g IH]; intros all p c Q Result Give; cbn [dot_in_delta] in Result.
  - now injection Result as <-.
  - destruct all as [|v all]; [easy|].
    destruct Give as (Value & _ & Others).
    destruct dot_in_delta as [rest|] eqn:Rest; [|easy].
    injection Result as <-.
    rewrite plus_polynomial_at, Value, (IH _ _ _ _ Rest Others); simpl; ring.
Qed.

(** * The series *)

(** A feature is within [leftover] of level + gradient·c + bends·s, where s has the monomials of degree 2 in δ. *)
Record series := { level : number; gradient : list number; bends : list number; leftover : number }.

(** The value v is that near the series f. *)
Definition approximates (c s : vector) (f : series) (v : R) :=
  Rabs (v - (level f + dot (gradient f) c + dot (bends f) s)) <= leftover f.

(** A proposal: the Taylor polynomial of 1/D. *)
Definition reciprocal_series (D : polynomial) : polynomial :=
  let q := quotient one (coefficient D []) in
  let rest := plus_polynomial (constant_polynomial one) (neg q) D in
  let better so_far := plus_polynomial (constant_polynomial q) one (truncated 2 (multiplied rest so_far)) in
  better (better (constant_polynomial q)).

(** A number that is no smaller than 1/|D|. *)
Definition reciprocal_bound (D : polynomial) : option number :=
  let middle := coefficient D [] in
  let least := sub (abs middle) (coefficient_sum (plus_polynomial D (neg one) (constant_polynomial middle))) in
  check negb (leb least zero); reciprocal least.

(** It is, since |D| >= |D_0| - |D - D_0| > 0. *)
Lemma reciprocal_bound_sound D q delta : reciprocal_bound D = Some q -> in_unit_cube delta ->
  polynomial_at D delta <> 0 /\ / Rabs (polynomial_at D delta) <= q.
Proof.
  unfold reciprocal_bound; generalize (coefficient D []); intros middle Bound Cube.
  pose proof (coefficient_sum_sound (plus_polynomial D (neg one) (constant_polynomial middle)) _ Cube) as Change.
  rewrite plus_polynomial_at, constant_polynomial_at in Change.
  set (change := coefficient_sum _) in *; clearbody change.
  destruct leb eqn:Positive; [easy|].
  apply reciprocal_spec in Bound as [_ ->]; reals.
  apply abs_between in Change.
  assert (Least : Rabs middle - change <= Rabs (polynomial_at D delta)).
  { unfold Rabs; do 2 destruct Rcase_abs; lra. }
  split.
  - intro Zero; rewrite Zero, Rabs_R0 in Least; lra.
  - apply Rinv_le_contravar; lra.
Qed.

(** For any T, |N/D - T| <= |N - T D| / min |D|. Here T has the coefficients of the proposal [taylor]. *)
Definition series_from (all : list variable) (b : box) (squares : list (list nat)) (D : polynomial) (q : number)
    (N taylor : polynomial) : option series :=
  let slope '(r, h) := if is_zero h then zero else quotient (coefficient taylor (variable_powers r)) h in
  let g := map slope (List.combine (seq 0 (length b)) (half_widths b)) in
  let at_zero := reduced (sub (coefficient taylor []) (inner g (centres b))) in
  let curved := map (fun powers => (powers, coefficient taylor powers)) squares in
  do sloped <- dot_in_delta g all;
  let T := plus_polynomial (plus_polynomial sloped one curved) one (constant_polynomial at_zero) in
  Some {| level := at_zero; gradient := g; bends := map (coefficient taylor) squares;
          leftover := reduced (mul (coefficient_sum (plus_polynomial N (neg one) (multiplied T D))) q) |}.

(** So the series approximates N/D, whatever was proposed. *)
Lemma series_from_sound all b squares D q N taylor f delta p c : series_from all b squares D q N taylor = Some f ->
  reciprocal_bound D = Some q -> in_unit_cube delta -> give all delta p c ->
  approximates c (fun a => monomial (nth a squares []) delta) f (polynomial_at N delta / polynomial_at D delta).
Proof.
  unfold series_from.
  (* Forget how the gradient and the level were chosen. *)
  set (g := map _ (List.combine _ _)).
  generalize (reduced (sub (coefficient taylor []) (inner g (centres b)))); clearbody g.
  intros at_zero Series Bound Cube Give.
  destruct dot_in_delta as [sloped|] eqn:Sloped; [|easy].
  set (T := plus_polynomial (plus_polynomial sloped _ _) _ _) in Series.
  set (s := fun a => monomial (nth a squares []) delta).
  assert (Curved : polynomial_at (map (fun powers => (powers, coefficient taylor powers)) squares) delta
                   = dot (map (coefficient taylor) squares) s).
  { unfold s; clear.
    induction squares as [|powers squares IH]; [easy|].
    cbn [map polynomial_at]; now rewrite IH. }
  assert (Value : polynomial_at T delta = at_zero + dot g c + dot (map (coefficient taylor) squares) s).
  { unfold T; rewrite !plus_polynomial_at, constant_polynomial_at, value_one.
    rewrite (dot_in_delta_sound _ _ _ _ _ _ Sloped Give), Curved; ring. }
  clearbody T.
  pose proof (coefficient_sum_sound (plus_polynomial N (neg one) (multiplied T D)) _ Cube) as Top.
  set (top := coefficient_sum _) in *; clearbody top.
  rewrite plus_polynomial_at, multiplied_at, value_neg, value_one in Top.
  destruct (reciprocal_bound_sound _ _ _ Bound Cube) as [Nonzero Bottom].
  injection Series as <-; unfold approximates; cbn [level gradient bends leftover].
  rewrite <- Value, value_reduced, value_mul.
  replace (_ / _ - _)
    with ((polynomial_at N delta + - (1) * (polynomial_at T delta * polynomial_at D delta)) * / polynomial_at D delta)
    by now field.
  rewrite Rabs_mult, Rabs_inv.
  apply Rmult_le_compat; [apply Rabs_pos| |exact Top|exact Bottom].
  rewrite <- Rabs_inv; apply Rabs_pos.
Qed.

(** The series of all the features over a box. *)
Definition series_of (f : ratios) (flips : list bool) (b : box) : option (list series) :=
  do all <- variables_of flips b (monomials_of f) 0;
  do D <- polynomial_in_delta all (divisor f); do q <- reciprocal_bound D;
  do tops <- map_all (polynomial_in_delta all) (numerators f);
  let inverse := reciprocal_series D in
  let proposals := map (fun N => truncated 2 (multiplied N inverse)) tops in
  let squares :=
    nodup (list_eq_dec Nat.eq_dec) (filter (fun powers => (list_sum powers =? 2)%nat) (map fst (concat proposals))) in
  zip_all (series_from all (charted flips b) squares D q) tops proposals.

(** They approximate the features at each point of it, all with the same s. *)
Theorem series_of_sound f flips b result p : series_of f flips b = Some result -> within b p ->
  exists s, in_unit_cube s /\
    forall j own, nth_error result j = Some own -> approximates (chart flips p) s own (ratios_at f p j).
Proof.
  unfold series_of, ratios_at; intros Series Within.
  destruct (can_be_placed _ _ (charted_sound flips _ _ Within)) as (delta & Cube & Placed).
  destruct variables_of as [all|] eqn:All; [|easy].
  pose proof (variables_of_sound delta _ _ _ _ _ _ _ All Within Placed (fun _ => eq_refl)) as Give; clear All.
  destruct polynomial_in_delta as [D|] eqn:Bottom; [|easy].
  apply (polynomial_in_delta_sound _ _ _ _ Give) in Bottom.
  destruct reciprocal_bound as [q|] eqn:Bound; [|easy].
  destruct map_all as [tops|] eqn:Tops; [|easy].
  (* Any squares and any proposals would do. *)
  set (squares := nodup _ _) in Series; clearbody squares.
  set (proposals := map _ tops) in Series; clearbody proposals.
  exists (fun a => monomial (nth a squares []) delta).
  split; [intro a; now apply monomial_size|].
  revert tops proposals result Tops Series.
  induction (numerators f) as [|N others IH]; cbn [map_all]; intros tops proposals result Tops Series.
  - injection Tops as <-.
    destruct proposals; [|easy].
    injection Series as <-; now intros [|].
  - destruct (polynomial_in_delta all N) as [top|] eqn:Top; [|easy].
    apply (polynomial_in_delta_sound _ _ _ _ Give) in Top.
    destruct map_all as [rest|]; [|easy].
    injection Tops as <-.
    destruct proposals as [|taylor proposals]; [easy|]; cbn [zip_all] in Series.
    destruct (series_from _ _ _ _ _ top) as [first|] eqn:First; [|easy].
    destruct zip_all as [later|] eqn:Later; [|easy].
    injection Series as <-.
    intros [|j] own Entry; [|exact (IH _ _ _ eq_refl Later j own Entry)].
    injection Entry as <-; cbn [nth].
    destruct (reciprocal_bound_sound _ _ _ Bound Cube) as [Nonzero _].
    replace (_ / _) with (polynomial_at top delta / polynomial_at D delta).
    + exact (series_from_sound _ _ _ _ _ _ _ _ _ _ _ First Bound Cube Give).
    + (* The common factor cancels. *)
      rewrite Top, Bottom in *.
      field; now apply and_comm, Rmult_neq_0_reg.
Qed.

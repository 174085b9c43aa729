(** Ratios of polynomials in the parameters, expanded over a box. This is plant/features.py's `chart` and `series`. *)

From Svo Require Export Sums Hull.

(** The middle of a range, and its half-width. *)
Definition middle_of (range : number * number) : number := mul half (add (fst range) (snd range)).
Definition radius_of (range : number * number) : number := mul half (sub (snd range) (fst range)).

(** a, followed by v. *)
Definition prefixed (a : R) (v : vector) : vector := fun r => match r with O => a | S r => v r end.

(** Each coordinate of y is its side's middle, plus δ times the half-width. *)
Fixpoint located (b : box) (delta y : vector) : Prop :=
  match b with
  | [] => True
  | range :: b => y 0%nat = middle_of range + radius_of range * delta 0%nat /\ located b (tail delta) (tail y)
  end.

(** Each point of a range is located so, with δ within ±1; and each point of a box. *)
Lemma locate_side (low high : number) y : low <= y <= high ->
  exists delta, Rabs delta <= 1 /\ y = middle_of (low, high) + radius_of (low, high) * delta.
Proof.
  unfold middle_of, radius_of; intro Range; cbn [fst snd]; reals.
  destruct (Req_dec low high) as [Point|Wide].
  - exists 0; rewrite Rabs_R0; lra.
  - set (delta := (2 * y - low - high) / (high - low)).
    assert (Scaled : delta * (high - low) = 2 * y - low - high) by (unfold delta; field; lra).
    exists delta; rewrite abs_le_iff; nra.
Qed.
Lemma locate b : forall y, within b y -> exists delta, in_unit_cube delta /\ located b delta y.
Proof.
  induction b as [|[low high] b IH]; intros y Within.
  - exists (fun _ => 1); split; [|exact I].
    intro r; rewrite Rabs_R1; lra.
  - destruct Within as [Range Others].
    destruct (locate_side _ _ _ Range) as (first & Small & Side).
    destruct (IH _ Others) as (delta & Cube & Located).
    exists (prefixed first delta); split; [|now split].
    now intros [|r]; simpl.
Qed.

(** * The chart *)

(** For each parameter: if it divides the divisor, its highest power. It is then expanded in its reciprocal. *)
Definition inversions (f : ratios) (count : nat) : list (option nat) :=
  map (fun r => if forallb (fun term => 0 <? nth r (fst term) 0)%nat (divisor f)
                then Some (list_max (map (fun powers => nth r powers 0%nat) (monomials_of f))) else None) (seq 0 count).

(** The point, and the box, with 1/p in place of each inverted p. *)
Fixpoint charted (flips : list (option nat)) (p : vector) : vector :=
  match flips with
  | [] => p
  | flip :: flips => prefixed (if flip then / p 0%nat else p 0%nat) (charted flips (tail p))
  end.
Definition chart_side (flip : option nat) (range : number * number) : option (number * number) :=
  let (low, high) := range in
  if flip then check negb (leb (mul low high) zero); do a <- reciprocal high; do b <- reciprocal low; Some (a, b)
  else Some range.
Definition chart : list (option nat) -> box -> option box := zip_all chart_side.

(** No inverted parameter is 0. *)
Fixpoint invertible (flips : list (option nat)) (p : vector) : Prop :=
  match flips with [] => True | flip :: flips => (flip <> None -> p 0%nat <> 0) /\ invertible flips (tail p) end.

(** The chart of a box holds the charts of its points. *)
Lemma chart_sound flips : forall b c p, chart flips b = Some c -> within b p ->
  within c (charted flips p) /\ invertible flips p.
Proof.
  unfold chart.
  induction flips as [|flip flips IH]; intros [|[low high] b] c p Chart Within; try discriminate.
  { now injection Chart as <-. }
  cbn [zip_all] in Chart.
  destruct chart_side as [[from to]|] eqn:Side; [|discriminate].
  destruct zip_all as [rest|] eqn:Rest; [|discriminate].
  injection Chart as <-.
  destruct Within as [Range Within].
  destruct (IH _ _ _ Rest Within) as [Others Nonzero].
  simpl; destruct flip as [d|]; simpl in Side.
  - destruct leb eqn:Sign; [discriminate|].
    apply leb_false in Sign; rewrite value_mul, value_zero in Sign.
    destruct (reciprocal high) as [a|] eqn:High; [|discriminate].
    destruct (reciprocal low) as [a'|] eqn:Low; [|discriminate].
    apply reciprocal_spec in High as [_ High].
    apply reciprocal_spec in Low as [_ Low].
    injection Side as <- <-; rewrite High, Low.
    (* The range is on one side of 0, where the reciprocal reverses the order. *)
    enough (/ high <= / p 0%nat <= / low /\ p 0%nat <> 0) as [Reversed Apart] by now repeat split.
    destruct (Rlt_dec 0 low) as [Positive|NotPositive].
    + split; [|lra].
      split; apply Rinv_le_contravar; lra.
    + assert (Negative : high < 0) by nra.
      split; [|lra].
      split; apply Ropp_le_cancel; rewrite <- !Rinv_opp; apply Rinv_le_contravar; lra.
  - now injection Side as <- <-.
Qed.

(** * Polynomials in δ *)

(** A side, as a polynomial in δ_r. *)
Definition side_polynomial (r : nat) (range : number * number) : polynomial :=
  [([], middle_of range); (variable_powers r, radius_of range)].

(** Its value is the point that δ_r locates. *)
Lemma side_polynomial_at r range delta :
  polynomial_at (side_polynomial r range) delta = middle_of range + radius_of range * delta r.
Proof.
  unfold side_polynomial; cbn [polynomial_at].
  rewrite monomial_variable; simpl; ring.
Qed.

(** A monomial in δ_r and on. For q = 1/p, multiplying top and bottom by q^d turns p^e into q^(d - e). *)
Fixpoint monomial_in_delta (flips : list (option nat)) (b : box) (r : nat) (powers : list nat) : option polynomial :=
  match flips, b, powers with
  | [], [], [] => Some (constant_polynomial one)
  | flip :: flips, range :: b, e :: powers =>
      do e <- match flip with Some d => check (e <=? d)%nat; Some (d - e)%nat | None => Some e end;
      do rest <- monomial_in_delta flips b (S r) powers;
      Some (multiplied (power_of (side_polynomial r range) e) rest)
  | _, _, _ => None
  end.

(** The product of those q^d. *)
Fixpoint common_factor (flips : list (option nat)) (p : vector) : R :=
  match flips with
  | [] => 1
  | flip :: flips => match flip with Some d => (/ p 0%nat) ^ d | None => 1 end * common_factor flips (tail p)
  end.

(** The polynomial is the monomial times that factor. [shifted] is δ from place r on. *)
Lemma monomial_in_delta_at delta flips : forall b r powers P p shifted, monomial_in_delta flips b r powers = Some P ->
  (forall k, shifted k = delta (k + r)%nat) -> located b shifted (charted flips p) -> invertible flips p ->
  polynomial_at P delta = common_factor flips p * monomial powers p.
Proof.
  induction flips as [|flip flips IH]; intros [|range b] r [|e powers] P p shifted Result Shift; try discriminate.
  { injection Result as <-; intros _ _.
    simpl; rewrite value_one; ring. }
  intros [Side Located] [Nonzero Invertible]; cbn [monomial_in_delta] in Result.
  destruct (match flip with Some _ => _ | None => _ end) as [own|] eqn:Power in Result; [|discriminate].
  destruct monomial_in_delta as [rest|] eqn:Rest; [|discriminate].
  injection Result as <-.
  assert (Next : forall k, tail shifted k = delta (k + S r)%nat).
  { intro k; unfold tail; rewrite Shift; f_equal; lia. }
  rewrite multiplied_at, power_of_at, side_polynomial_at, (IH _ _ _ _ (tail p) _ Rest Next Located Invertible).
  rewrite Shift in Side; simpl in Side |- *; rewrite <- Side.
  destruct flip as [d|].
  - destruct (Nat.leb_spec e d) as [Degree|_]; [|discriminate].
    injection Power as <-.
    replace d with (d - e + e)%nat at 2 by lia.
    rewrite pow_add, (pow_inv _ e).
    field; now apply pow_nonzero, Nonzero.
  - injection Power as <-; ring.
Qed.

(** A polynomial in the parameters, times that factor, in δ_1 and on. *)
Fixpoint in_delta (flips : list (option nat)) (b : box) (P : polynomial) : option polynomial :=
  match P with
  | [] => Some []
  | (powers, c) :: P =>
      do own <- monomial_in_delta flips b 1 powers; do rest <- in_delta flips b P; Some (plus_polynomial rest c own)
  end.

(** It is so term by term. *)
Lemma in_delta_at flips b delta p P : located b (tail delta) (charted flips p) -> invertible flips p ->
  forall Q, in_delta flips b P = Some Q -> polynomial_at Q delta = common_factor flips p * polynomial_at P p.
Proof.
  intros Located Invertible.
  induction P as [|[powers c] P IH]; simpl; intros Q Result.
  - injection Result as <-; simpl; ring.
  - destruct monomial_in_delta as [own|] eqn:Own; [|discriminate].
    destruct in_delta as [rest|]; [|discriminate].
    injection Result as <-.
    assert (Shift : forall k, tail delta k = delta (k + 1)%nat) by (intro k; now rewrite Nat.add_1_r).
    rewrite plus_polynomial_at, (IH _ eq_refl), (monomial_in_delta_at _ _ _ _ _ _ p _ Own Shift Located Invertible).
    ring.
Qed.

(** * Series *)

(** A proposal: the Taylor polynomial of 1/D = (1 + rest + rest² + ...) / D_0, where rest = 1 - D / D_0. *)
Definition reciprocal_series (degree : nat) (D : polynomial) : polynomial :=
  let first := quotient one (coefficient D []) in
  let rest := plus_polynomial (constant_polynomial one) (neg first) D in
  Nat.iter degree (fun own => plus_polynomial (constant_polynomial first) one (truncated degree (multiplied rest own)))
    (constant_polynomial first).

(** Polynomials in δ for t·1 and each t·φ_i, with bounds on their errors. The time is δ_0's side.
    For any T, |N / D - T| <= |N - T D| / min |D|. Here T is the Taylor polynomial. *)
Definition feature_series (f : ratios) (flips : list (option nat)) (period : number * number) (b : box) (degree : nat)
  : option (list (polynomial * number)) :=
  do D <- in_delta flips b (divisor f);
  let first := coefficient D [] in
  let least := sub (abs first) (coefficient_sum (plus_polynomial D (neg first) (constant_polynomial one))) in
  check negb (leb least zero);
  do scale <- reciprocal least;
  let inverse := reciprocal_series degree D in
  map_all (fun top =>
    do N <- in_delta flips b top;
    let N := multiplied (side_polynomial 0 period) N in
    let T := filter (fun term => negb (is_zero (snd term))) (truncated degree (multiplied N inverse)) in
    Some (T, reduced (mul (coefficient_sum (plus_polynomial N (neg one) (multiplied T D))) scale)))
    (divisor f :: numerators f).

(** What a successful [map_all] has at each place. *)
Lemma map_all_nth {A B} (f : A -> option B) a b l : forall results, map_all f l = Some results ->
  length results = length l /\ forall k, (k < length l)%nat -> f (nth k l a) = Some (nth k results b).
Proof.
  induction l as [|first l IH]; simpl; intros results Result.
  - injection Result as <-; split; [easy|lia].
  - destruct (f first) as [own|] eqn:First; [|discriminate].
    destruct (map_all f l) as [rest|]; [|discriminate].
    injection Result as <-.
    destruct (IH _ eq_refl) as [Length Each].
    split; [simpl; lia|].
    intros [|k] Range; [exact First|apply Each; lia].
Qed.

(** Each is within its error of what it stands for. *)
Theorem feature_series_sound f flips period b degree parts delta t p :
  feature_series f flips period b degree = Some parts ->
  in_unit_cube delta -> located (period :: b) delta (prefixed t (charted flips p)) -> invertible flips p ->
  length parts = S (length (numerators f)) /\ forall k, (k < length parts)%nat ->
    Rabs (t * prefixed 1 (ratios_at f p) k - polynomial_at (fst (nth k parts ([], zero))) delta)
      <= snd (nth k parts ([], zero)).
Proof.
  unfold feature_series; intros Result Cube [Time Located] Invertible; cbn [prefixed] in Time.
  destruct (in_delta flips b (divisor f)) as [D|] eqn:Bottom in Result; [|discriminate].
  apply (in_delta_at _ _ delta p _ Located Invertible) in Bottom.
  set (first := coefficient D []) in *.
  set (least := sub _ _) in Result.
  destruct leb eqn:Positive; [discriminate|].
  apply leb_false in Positive; rewrite value_zero in Positive.
  destruct reciprocal as [scale|] eqn:Scale; [|discriminate].
  apply reciprocal_spec in Scale as [_ Scale].
  (* |D| >= |D_0| - |D - D_0| > 0 *)
  assert (Least : least <= Rabs (polynomial_at D delta)).
  { pose proof (coefficient_sum_sound (plus_polynomial D (neg first) (constant_polynomial one)) delta Cube) as Rest.
    rewrite plus_polynomial_at, constant_polynomial_at, value_one, value_neg in Rest.
    unfold least; rewrite value_sub, value_abs.
    revert Rest; unfold Rabs; repeat destruct Rcase_abs; lra. }
  assert (Nonzero : polynomial_at D delta <> 0).
  { intro Zero; rewrite Zero, Rabs_R0 in Least; lra. }
  clearbody least.
  apply (map_all_nth _ [] ([], zero)) in Result as [Length Each].
  split; [exact Length|]; intros k Range.
  specialize (Each k ltac:(unfold polynomial in *; lia)); cbv beta zeta in Each.
  destruct in_delta as [N|] eqn:Top in Each; [|discriminate].
  apply (in_delta_at _ _ delta p _ Located Invertible) in Top.
  (* The bound holds for any T, so forget how it was made. *)
  set (T := filter _ _) in Each; clearbody T.
  set (timed := multiplied _ N) in Each.
  assert (Timed : polynomial_at timed delta = t * polynomial_at N delta).
  { unfold timed; now rewrite multiplied_at, side_polynomial_at, Time. }
  clearbody timed; unfold polynomial in *.
  injection Each as <-; cbn [fst snd].
  rewrite value_reduced, value_mul, Scale.
  replace (_ - _)
    with (polynomial_at (plus_polynomial timed (neg one) (multiplied T D)) delta * / polynomial_at D delta).
  - apply abs_mult_le.
    + now apply coefficient_sum_sound.
    + rewrite Rabs_inv; now apply Rinv_le_contravar.
  - (* The common factor cancels. *)
    rewrite plus_polynomial_at, multiplied_at, value_neg, value_one, Timed, Top, Bottom in *.
    apply Rmult_neq_0_reg in Nonzero.
    destruct k as [|k]; cbn [prefixed nth]; unfold ratios_at, polynomial in *; now field.
Qed.

(** Polynomials in several variables with exact coefficients: their values, sums and products, and a bound on them. *)

From Svo Require Export Vectors.

(** 1/a, unless a is 0. *)
Definition reciprocal (a : number) : option number := let q := quotient one a in check eqb (mul q a) one; Some q.

(** It is exact. *)
Lemma reciprocal_spec a q : reciprocal a = Some q -> value a <> 0 /\ value q = / a.
Proof.
  unfold reciprocal; generalize (quotient one a); intros proposal Result.
  destruct eqb eqn:Inverse; [|easy].
  injection Result as ->; reals.
  assert (Nonzero : value a <> 0) by nra.
  split; [exact Nonzero|].
  apply (Rmult_eq_reg_r a); [|exact Nonzero].
  now rewrite Rinv_l.
Qed.

(** * Values at a point *)

(** The e-th power of a number. *)
Fixpoint raised (a : number) (e : nat) : number := match e with O => one | S e => mul a (raised a e) end.

(** It is a^e. *)
Lemma value_raised a e : value (raised a e) = a ^ e.
Proof. induction e as [|e IH]; simpl; reals; now rewrite ?IH. Qed.

(** A monomial depends only on the coordinates. *)
Lemma monomial_ext powers : forall p q, (forall i, p i = q i) -> monomial powers p = monomial powers q.
Proof.
  induction powers as [|e powers IH]; intros p q Same; [easy|].
  simpl; rewrite Same; f_equal.
  apply IH; intro; apply Same.
Qed.

(** A monomial at a point. *)
Fixpoint monomial_value (powers : list nat) (p : list number) : number :=
  match powers with [] => one | e :: powers => mul (raised (hd zero p) e) (monomial_value powers (tl p)) end.

(** The sum of a polynomial's coefficients, each times a value for its monomial. *)
Fixpoint with_monomials (of_monomial : list nat -> number) (P : polynomial) : number :=
  match P with [] => zero | (powers, c) :: P => add (mul c (of_monomial powers)) (with_monomials of_monomial P) end.

(** A polynomial at a point. *)
Definition polynomial_value (P : polynomial) (p : list number) :=
  with_monomials (fun powers => monomial_value powers p) P.

(** They are the values of Spec.v. *)
Lemma value_monomial powers : forall p, value (monomial_value powers p) = monomial powers (vector_of p).
Proof.
  induction powers as [|e powers IH]; intro p; simpl; reals; [easy|].
  now rewrite value_raised, IH, vector_of_head, (monomial_ext _ (tail (vector_of p)) _ (vector_of_tail p)).
Qed.

(** So is a polynomial's, term by term. *)
Lemma value_polynomial P p : value (polynomial_value P p) = polynomial_at P (vector_of p).
Proof.
  unfold polynomial_value.
  induction P as [|[powers c] P IH]; simpl; reals; [easy|].
  now rewrite value_monomial, IH.
Qed.

(** The ratios of the values that a function gives the numerators and the divisor. *)
Definition ratio_values (f : ratios) (of_polynomial : polynomial -> number) : option (list number) :=
  do q <- reciprocal (of_polynomial (divisor f));
  Some (map (fun N => reduced (mul (of_polynomial N) q)) (numerators f)).

(** Each is exact. *)
Lemma ratio_values_spec f (of_polynomial : polynomial -> number) point i : value (of_polynomial []) = 0 ->
  ratio_values f of_polynomial = Some point ->
  vector_of point i = of_polynomial (nth i (numerators f) []) / of_polynomial (divisor f).
Proof.
  unfold ratio_values; intros Empty Point.
  destruct reciprocal as [q|] eqn:Reciprocal; [|easy].
  apply reciprocal_spec in Reciprocal as [_ Inverse].
  injection Point as <-.
  unfold Rdiv; rewrite <- Inverse.
  revert i; induction (numerators f) as [|N others IH]; intro i.
  - rewrite vector_of_nil.
    destruct i; simpl; rewrite Empty; ring.
  - destruct i as [|i]; [cbn; now reals|apply IH].
Qed.

(** φ(p), unless the divisor is 0 there. *)
Definition feature_values (P : plant) (p : list number) : option (list number) :=
  match features P with Some f => ratio_values f (fun N => polynomial_value N p) | None => Some p end.

(** They are the features of Spec.v. *)
Theorem feature_values_sound P p point i : feature_values P p = Some point ->
  vector_of point i = features_at P (vector_of p) i.
Proof.
  unfold feature_values, features_at.
  destruct (features P) as [f|].
  - intro Point; rewrite <- !value_polynomial.
    apply (ratio_values_spec f (fun N => polynomial_value N p)); [apply value_zero|exact Point].
  - now intros [= ->].
Qed.

(** * Arithmetic. Like terms are gathered, if their exponents have no zeros at the end or all have one length. *)

(** Compares two lists of exponents. *)
Fixpoint same_powers (a b : list nat) : bool :=
  match a, b with [], [] => true | e :: a, f :: b => (e =? f)%nat && same_powers a b | _, _ => false end.

(** It tests equality. *)
Lemma same_powers_true a : forall b, same_powers a b = true -> a = b.
Proof.
  induction a as [|e a IH]; intros [|f b] Same; try easy.
  now apply andb_prop in Same as [->%Nat.eqb_eq ->%IH].
Qed.

(** P + c·p^powers *)
Fixpoint plus_term (P : polynomial) (powers : list nat) (c : number) : polynomial :=
  match P with
  | [] => [(powers, c)]
  | (own, a) :: P => if same_powers own powers then (own, reduced (add a c)) :: P else (own, a) :: plus_term P powers c
  end.

(** That is its value, whether or not a like term is found. *)
Lemma plus_term_at P powers c p : polynomial_at (plus_term P powers c) p = polynomial_at P p + c * monomial powers p.
Proof.
  induction P as [|[own a] P IH]; simpl; [ring|].
  destruct same_powers eqn:Same; simpl.
  - apply same_powers_true in Same as ->; reals; ring.
  - rewrite IH; ring.
Qed.

(** The exponents of a product of monomials. *)
Fixpoint powers_sum (a b : list nat) : list nat :=
  match a, b with [], _ => b | _, [] => a | e :: a, f :: b => (e + f)%nat :: powers_sum a b end.

(** Exponents add when monomials are multiplied. *)
Lemma monomial_product a : forall b p, monomial (powers_sum a b) p = monomial a p * monomial b p.
Proof.
  induction a as [|e a IH]; intros [|f b] p; simpl; try ring.
  rewrite IH, pow_add; ring.
Qed.

(** P + c·p^powers·Q *)
Fixpoint plus_multiple (P : polynomial) (powers : list nat) (c : number) (Q : polynomial) : polynomial :=
  match Q with
  | [] => P
  | (own, a) :: Q =>
      let v := mul c a in plus_multiple (if is_zero v then P else plus_term P (powers_sum powers own) v) powers c Q
  end.

(** That is its value: the terms that it skips are zero. *)
Lemma plus_multiple_at powers c p Q : forall P,
  polynomial_at (plus_multiple P powers c Q) p = polynomial_at P p + c * monomial powers p * polynomial_at Q p.
Proof.
  induction Q as [|[own a] Q IH]; intro P; simpl; [ring|].
  rewrite IH.
  destruct is_zero eqn:Zero.
  - reals.
    apply Rmult_integral in Zero as [-> | ->]; ring.
  - rewrite plus_term_at, monomial_product; reals; ring.
Qed.

(** P + c Q *)
Definition plus_polynomial (P : polynomial) (c : number) (Q : polynomial) := plus_multiple P [] c Q.

(** Its value is the sum of the values. *)
Lemma plus_polynomial_at P c Q p : polynomial_at (plus_polynomial P c Q) p = polynomial_at P p + c * polynomial_at Q p.
Proof. unfold plus_polynomial; rewrite plus_multiple_at; simpl; ring. Qed.

(** P Q *)
Fixpoint multiplied (P Q : polynomial) : polynomial :=
  match P with [] => [] | (powers, c) :: P => plus_multiple (multiplied P Q) powers c Q end.

(** Its value is the product of the values. *)
Lemma multiplied_at P Q p : polynomial_at (multiplied P Q) p = polynomial_at P p * polynomial_at Q p.
Proof. induction P as [|[powers c] P IH]; simpl; rewrite ?plus_multiple_at, ?IH; ring. Qed.

(** The constant c, and P^e. *)
Definition constant_polynomial (c : number) : polynomial := [([], c)].
Fixpoint power_of (P : polynomial) (e : nat) : polynomial :=
  match e with O => constant_polynomial one | S e => multiplied P (power_of P e) end.

(** A constant has its value everywhere. *)
Lemma constant_polynomial_at c p : polynomial_at (constant_polynomial c) p = c.
Proof. simpl; ring. Qed.

(** The value of a power is the power of the value. *)
Lemma power_of_at P e p : polynomial_at (power_of P e) p = polynomial_at P p ^ e.
Proof.
  induction e as [|e IH]; cbn [power_of pow].
  - now rewrite constant_polynomial_at, value_one.
  - now rewrite multiplied_at, IH.
Qed.

(** The exponents of variable number r. *)
Definition variable_powers (r : nat) : list nat := repeat 0%nat r ++ [1%nat].

(** Their monomial is that variable. *)
Lemma monomial_variable r : forall p, monomial (variable_powers r) p = p r.
Proof.
  unfold variable_powers.
  induction r as [|r IH]; intro p; simpl.
  - ring.
  - rewrite IH; unfold tail; ring.
Qed.

(** Proposals: the terms up to a total degree, and one coefficient. *)
Definition truncated (degree : nat) (P : polynomial) : polynomial :=
  filter (fun term => (list_sum (fst term) <=? degree)%nat) P.
Definition coefficient (P : polynomial) (powers : list nat) : number :=
  match find (fun term => same_powers (fst term) powers) P with Some (_, c) => c | None => zero end.

(** * A bound where each variable is within ±1 *)

(** Each coordinate is within ±1. *)
Definition in_unit_cube (p : vector) := forall i, Rabs (p i) <= 1.

(** No monomial exceeds 1 there. *)
Lemma monomial_size powers : forall p, in_unit_cube p -> Rabs (monomial powers p) <= 1.
Proof.
  induction powers as [|e powers IH]; intros p Cube; simpl.
  - rewrite Rabs_R1; lra.
  - rewrite Rabs_mult, <- (Rmult_1_l 1).
    apply Rmult_le_compat; try apply Rabs_pos.
    + rewrite <- RPow_abs, <- (pow1 e).
      apply pow_incr; split; [apply Rabs_pos|apply Cube].
    + apply IH; intro i; apply Cube.
Qed.

(** The sum of the coefficients' magnitudes. *)
Fixpoint coefficient_sum (P : polynomial) : number :=
  match P with [] => zero | (_, c) :: P => add (abs c) (coefficient_sum P) end.

(** So no polynomial exceeds the sum of its coefficients' magnitudes. *)
Theorem coefficient_sum_sound P p : in_unit_cube p -> Rabs (polynomial_at P p) <= coefficient_sum P.
Proof.
  intro Cube.
  induction P as [|[powers c] P IH]; simpl; reals.
  - rewrite Rabs_R0; lra.
  - eapply Rle_trans; [apply Rabs_triang|].
    rewrite Rabs_mult.
    pose proof (monomial_size powers p Cube) as Small.
    pose proof (Rabs_pos c) as Sign.
    nra.
Qed.

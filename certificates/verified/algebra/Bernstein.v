(** The Bernstein form of polynomials over a box, and points whose hull holds a plant's features.

    With x = u·low + s·high and u + s = 1, the power x^e is (u·low + s·high)^e (u + s)^(d - e): a form of degree d in
    (u, s). Its coefficients are the control points of x^e, each times a binomial coefficient. That factor is positive
    and the same for all polynomials, so it changes no sign and no ratio, and it is not divided out. *)

From Svo Require Export Polynomials.

(** * One variable *)

(** Σ c_i u^(d - i) s^i *)
Fixpoint homogeneous (u s : R) (d : nat) (c : vector) : R :=
  match d with O => c 0%nat | S lower => c 0%nat * u ^ d + s * homogeneous u s lower (tail c) end.

(** It is linear in its coefficients. *)
Lemma homogeneous_linear u s d : linear (homogeneous u s d).
Proof.
  induction d as [|d IH]; intros a b x y z Sum; cbn [homogeneous]; [apply Sum|].
  rewrite (IH a b (tail x) (tail y) (tail z)) by (intro i; apply Sum).
  rewrite Sum; ring.
Qed.

(** It is positive if they are. *)
Lemma homogeneous_positive u s d : 0 <= u -> 0 <= s -> u + s = 1 ->
  forall c, (forall i, (i <= d)%nat -> 0 < c i) -> 0 < homogeneous u s d c.
Proof.
  intros Left Right Sum.
  induction d as [|d IH]; intros c Positive; cbn [homogeneous]; [now apply Positive|].
  assert (First : 0 < c 0%nat) by (apply Positive; lia).
  assert (Rest : 0 < homogeneous u s d (tail c)) by (apply IH; intros i Index; apply Positive; lia).
  destruct Left as [Inside| <-].
  - apply (pow_lt _ (S d)) in Inside; nra.
  - (* If u = 0, then s = 1. *)
    simpl; nra.
Qed.

(** Without a last coefficient it has the factor u. *)
Lemma homogeneous_raised u s d : forall c, c (S d) = 0 -> homogeneous u s (S d) c = u * homogeneous u s d c.
Proof.
  induction d as [|d IH]; intros c Last.
  - simpl; unfold tail; rewrite Last; ring.
  - change (c 0%nat * u ^ S (S d) + s * homogeneous u s (S d) (tail c) = u * homogeneous u s (S d) c).
    rewrite (IH (tail c) Last); simpl; ring.
Qed.

(** The coefficients of (u·low + s·high)^e (u + s)^(d - e). *)
Fixpoint control_values (low high : number) (d e : nat) : list number :=
  match d with
  | O => [one]
  | S d => let c := control_values low high d (pred e) in
           let (a, b) := if (e =? 0)%nat then (one, one) else (low, high) in
           axpy (axpy [] a c) b (zero :: c)
  end.

(** There are d + 1 of them. *)
Lemma control_values_end low high d : forall e i, (d < i)%nat -> vector_of (control_values low high d e) i = 0.
Proof.
  induction d as [|d IH]; intros e [|i] Beyond; try lia.
  - now destruct i.
  - cbn [control_values].
    destruct (if (e =? 0)%nat then _ else _) as [a b].
    rewrite !vector_axpy, vector_of_nil, (vector_of_tail (zero :: _)); cbn [tl].
    rewrite !IH by lia; ring.
Qed.

(** Their form is that power. *)
Lemma control_values_spec (low high : number) u s d : u + s = 1 -> forall e, (e <= d)%nat ->
  homogeneous u s d (vector_of (control_values low high d e)) = (u * low + s * high) ^ e.
Proof.
  intro Sum.
  induction d as [|d IH]; intros e Degree.
  { replace e with 0%nat by lia; apply value_one. }
  cbn [control_values].
  set (c := control_values low high d (pred e)).
  (* Each step multiplies the form by u a + s b. *)
  assert (Step : forall a b, homogeneous u s (S d) (vector_of (axpy (axpy [] a c) b (zero :: c)))
                             = (u * a + s * b) * homogeneous u s d (vector_of c)).
  { intros a b.
    rewrite (homogeneous_linear u s (S d) a b (vector_of c) (vector_of (zero :: c))).
    - rewrite homogeneous_raised by (apply control_values_end; lia).
      change (homogeneous u s (S d) _) with (zero * u ^ S d + s * homogeneous u s d (vector_of c)).
      rewrite value_zero; ring.
    - intro i; rewrite !vector_axpy, vector_of_nil; ring. }
  destruct e as [|e]; cbn [Nat.eqb]; rewrite Step; unfold c.
  - rewrite IH by lia; simpl; reals; lra.
  - rewrite IH by lia; simpl; ring.
Qed.

(** For each control point of a range, the value that it gives each power. A fixed parameter has one. *)
Definition axis_controls (low high : number) (d : nat) : list (nat -> number) :=
  if eqb low high then [raised low] else
  let table := map (control_values low high d) (seq 0 (S d)) in
  map (fun i e => nth i (nth e table []) zero) (seq 0 (S d)).

(** Σ f(a) over a list. *)
Fixpoint sum_over {A} (l : list A) (f : A -> R) : R := match l with [] => 0 | a :: l => f a + sum_over l f end.

(** Only the listed entries matter. *)
Lemma sum_over_ext {A} (l : list A) f g : (forall a, In a l -> f a = g a) -> sum_over l f = sum_over l g.
Proof.
  induction l as [|a l IH]; simpl; intro Same; [easy|].
  rewrite Same, IH; auto.
Qed.

(** A linear function of a weighted sum. *)
Lemma linear_sum_over {A} (l : list A) f (weight : A -> R) (v : A -> vector) : linear f ->
  f (fun i => sum_over l (fun a => weight a * v a i)) = sum_over l (fun a => weight a * f (v a)).
Proof.
  intro Linear.
  induction l as [|a l IH]; simpl; [now apply linear_zero|].
  rewrite <- IH, (Linear (weight a) 1 (v a) (fun i => sum_over l (fun a => weight a * v a i))); intros; ring.
Qed.

(** A polynomial in one variable is positive on a range if its control points are. *)
Lemma axis_controls_positive {A} (terms : list A) weight (power : A -> nat) (low high : number) d x :
  low <= x <= high -> (forall a, In a terms -> (power a <= d)%nat) ->
  (forall control, In control (axis_controls low high d) ->
     0 < sum_over terms (fun a => weight a * value (control (power a)))) ->
  0 < sum_over terms (fun a => weight a * x ^ power a).
Proof.
  unfold axis_controls; intros Range Degree Positive.
  destruct (eqb low high) eqn:Fixed.
  - apply eqb_true in Fixed.
    replace x with (value low) by lra.
    erewrite sum_over_ext; [apply Positive; now left|].
    intros a _; cbn beta; now rewrite value_raised.
  - assert (exists s, 0 <= s <= 1 /\ x = (1 - s) * low + s * high) as (s & Share & ->).
    { destruct (Req_dec low high) as [Point|Wide]; [exists 0; lra|].
      exists ((x - low) / (high - low)).
      assert (Scaled : (x - low) / (high - low) * (high - low) = x - low) by (field; lra).
      nra. }
    (* Each power is a form in (1 - s, s). So is their sum, and its coefficients are the control points. *)
    rewrite (sum_over_ext _ _ (fun a =>
               weight a * homogeneous (1 - s) s d (vector_of (control_values low high d (power a))))).
    + rewrite <- linear_sum_over by apply homogeneous_linear.
      apply homogeneous_positive; try lra; intros i Index.
      erewrite sum_over_ext; [apply Positive, in_map, (in_seq _ _ i); lia|].
      intros a Listed%Degree; cbn beta.
      rewrite (nth_indep _ [] (control_values low high d 0)) by (rewrite map_length, seq_length; lia).
      now rewrite map_nth, seq_nth, vector_of_nth by lia.
    + intros a Listed%Degree.
      rewrite control_values_spec; [easy|ring|exact Listed].
Qed.

(** * Several variables *)

(** The highest power of the first variable in some monomials, and at least 1. *)
Definition first_degree (monomials : list (list nat)) : nat := Nat.max 1 (list_max (map (hd 0%nat) monomials)).

(** For each control point of a box, the value that it gives each monomial. The last parameter changes fastest. *)
Fixpoint box_controls (monomials : list (list nat)) (b : box) : list (list nat -> number) :=
  match b with
  | [] => [fun _ => one]
  | (low, high) :: b =>
      let others := box_controls (map (@tl _) monomials) b in
      flat_map (fun first => map (fun rest powers => mul (first (hd 0%nat powers)) (rest (tl powers))) others)
               (axis_controls low high (first_degree monomials))
  end.

(** A polynomial with real coefficients is positive on a box if its control points are. *)
Theorem controls_positive {A} (terms : list A) b : forall monomials weight (powers : A -> list nat) p, within b p ->
  (forall a, In a terms -> In (powers a) monomials /\ length (powers a) = length b) ->
  (forall control, In control (box_controls monomials b) ->
     0 < sum_over terms (fun a => weight a * value (control (powers a)))) ->
  0 < sum_over terms (fun a => weight a * monomial (powers a) p).
Proof.
  induction b as [|[low high] b IH]; intros monomials weight powers p Within Listed Positive.
  { erewrite sum_over_ext; [apply Positive; now left|].
    intros a [_ Empty%length_zero_iff_nil]%Listed; cbn beta.
    now rewrite Empty, value_one. }
  destruct Within as [Range Others].
  (* Read it as a polynomial in the first variable. *)
  rewrite (sum_over_ext _ _ (fun a => weight a * monomial (tl (powers a)) (tail p) * p 0%nat ^ hd 0%nat (powers a)))
    by (intros a _; destruct (powers a); simpl; ring).
  apply (axis_controls_positive _ _ _ low high (first_degree monomials) _ Range).
  - intros a [Own%(in_map (hd 0%nat)) _]%Listed.
    pose proof (proj1 (list_max_le (map (hd 0%nat) monomials) _) (le_n _)) as Highest.
    rewrite Forall_forall in Highest.
    apply Highest in Own.
    unfold first_degree; lia.
  - (* Each of its control points is a polynomial in the other variables. *)
    intros first InAxis.
    rewrite (sum_over_ext _ _ (fun a => weight a * first (hd 0%nat (powers a)) * monomial (tl (powers a)) (tail p)))
      by (intros; ring).
    apply (IH (map (@tl _) monomials) _ _ _ Others).
    + intros a [Own Length]%Listed.
      split; [now apply in_map|].
      destruct (powers a); simpl in *; lia.
    + intros rest InOthers; erewrite sum_over_ext.
      * apply Positive, in_flat_map; exists first.
        split; [exact InAxis|apply in_map, InOthers].
      * intros a _; cbn beta; rewrite value_mul; ring.
Qed.

(** So is a combination Σ w_j P_j of polynomials. *)
Corollary combination_positive (parts : list (R * polynomial)) monomials b p : within b p ->
  (forall part term, In part parts -> In term (snd part) -> In (fst term) monomials /\ length (fst term) = length b) ->
  (forall control, In control (box_controls monomials b) ->
     0 < sum_over parts (fun part => fst part * with_monomials control (snd part))) ->
  0 < sum_over parts (fun part => fst part * polynomial_at (snd part) p).
Proof.
  intros Within Listed Positive.
  (* List the terms of all the polynomials, each with its polynomial's weight. *)
  set (terms := flat_map (fun part : R * polynomial => map (pair (fst part)) (snd part)) parts).
  assert (Flat : forall (of_monomial : list nat -> R) (of_polynomial : polynomial -> R), of_polynomial [] = 0 ->
    (forall powers (c : number) P, of_polynomial ((powers, c) :: P) = c * of_monomial powers + of_polynomial P) ->
    sum_over parts (fun part => fst part * of_polynomial (snd part))
    = sum_over terms (fun a => fst a * value (snd (snd a)) * of_monomial (fst (snd a)))).
  { intros of_monomial of_polynomial Empty Term; unfold terms; clear - Empty Term.
    induction parts as [|[w P] parts IH]; [easy|]; simpl.
    induction P as [|[powers c] P IHP]; simpl.
    - rewrite Empty, IH; ring.
    - rewrite Term, <- IHP; ring. }
  rewrite (Flat (fun powers => monomial powers p) (fun P => polynomial_at P p)) by easy.
  apply (controls_positive terms b monomials _ _ _ Within).
  - intros a (part & InParts & InTerms)%in_flat_map.
    apply in_map_iff in InTerms as (term & <- & InPart).
    exact (Listed part term InParts InPart).
  - intros control InControls%Positive.
    rewrite <- (Flat (fun powers => control powers) (fun P => with_monomials control P)).
    + exact InControls.
    + apply value_zero.
    + intros powers c P; simpl; now reals.
Qed.

(** Exact arithmetic on m·2^e/d, with no reduction to lowest terms.
    Most numbers in a proof are doubles, for which d = 1. *)

From Coq Require Export ZArith Lra Lia Psatz.
From Svo Require Export Spec.

(** A computation that may fail: [do] goes on with a result, and [check] if a test is passed. *)
Notation "'do' x <- a ; b" := (match a with Some x => b | None => None end)
  (at level 200, x pattern, a at level 100, b at level 200).
Notation "'check' a ; b" := (if a then b else None) (at level 200, a at level 100, b at level 200).

(** Takes a successful computation apart. *)
Ltac succeed :=
  repeat match goal with
  | H : None = Some _ |- _ => discriminate H
  | H : false = true |- _ => discriminate H
  | H : Some _ = Some _ |- _ => injection H; clear H; intros; subst
  | H : _ && _ = true |- _ => apply andb_prop in H; destruct H
  | H : match ?a with _ => _ end = Some _ |- _ => destruct a eqn:?
  | H : match ?a with _ => _ end = true |- _ => destruct a eqn:?
  end.

(** An integer as a number, and two constants. *)
Definition whole (m : Z) := {| mantissa := m; exponent := 0; denominator := 1 |}.
Definition zero := whole 0.
Definition half := {| mantissa := 1; exponent := -1; denominator := 1 |}.

(** The mantissa alone decides the sign. *)
Definition is_zero (a : number) := (mantissa a =? 0)%Z.
Definition negative (a : number) := (mantissa a <? 0)%Z.

(** -a and |a|. *)
Definition neg (a : number) := {| mantissa := - mantissa a; exponent := exponent a; denominator := denominator a |}.
Definition abs (a : number) := if negative a then neg a else a.

(** a b. A product with 0 is [zero], so that exponents and denominators do not grow for nothing. *)
Definition mul (a b : number) :=
  if is_zero a || is_zero b then zero else
  {| mantissa := mantissa a * mantissa b; exponent := exponent a + exponent b;
     denominator := denominator a * denominator b |}.

(** Factors that bring two denominators to a common one. The greatest common divisor only proposes them. *)
Definition cofactors (c d : positive) : positive * positive :=
  let g := Z.gcd (Zpos c) (Zpos d) in
  let s := Z.to_pos (Zpos d / g) in
  let t := Z.to_pos (Zpos c / g) in
  if (Zpos (c * s) =? Zpos (d * t))%Z then (s, t) else (d, c).

(** a + b, at the smaller exponent and over a common denominator. *)
Definition add (a b : number) :=
  if is_zero a then b else if is_zero b then a else
  let e := Z.min (exponent a) (exponent b) in
  let m := Z.shiftl (mantissa a) (exponent a - e) in
  let n := Z.shiftl (mantissa b) (exponent b - e) in
  if (Zpos (denominator a) =? Zpos (denominator b))%Z
  then {| mantissa := m + n; exponent := e; denominator := denominator a |}
  else let (s, t) := cofactors (denominator a) (denominator b) in
       {| mantissa := m * Zpos s + n * Zpos t; exponent := e; denominator := denominator a * s |}.

(** a - b, and the comparisons that its sign gives. *)
Definition sub a b := add a (neg b).
Definition leb a b := negb (negative (sub b a)).
Definition eqb a b := is_zero (sub a b).
Definition max a b := if leb a b then b else a.
Definition min a b := if leb a b then a else b.

(** a, without the common factor of its mantissa and denominator. The division is tested, not proved. *)
Definition reduced (a : number) :=
  let g := Z.gcd (mantissa a) (Zpos (denominator a)) in
  let b := {| mantissa := mantissa a / g; exponent := exponent a;
              denominator := Z.to_pos (Zpos (denominator a) / g) |} in
  if (mantissa b * Zpos (denominator a) =? mantissa a * Zpos (denominator b))%Z then b else a.

(** Proposals. Nothing is proved of them: whatever uses one tests it. *)
Definition quotient (a b : number) :=
  reduced {| mantissa := Z.sgn (mantissa b) * mantissa a * Zpos (denominator b);
             exponent := exponent a - exponent b;
             denominator := denominator a * Z.to_pos (Z.abs (mantissa b)) |}.

(** A proposal for √a, from above, with about 220 bits. *)
Definition near_root (a : number) :=
  if is_zero a then zero else
  let e := ((exponent a + Z.log2 (Z.abs (mantissa a)) - Z.log2 (Zpos (denominator a))) / 2 - 220)%Z in
  {| mantissa := Z.sqrt (Z.shiftl (mantissa a) (exponent a - 2 * e) / Zpos (denominator a)) + 1;
     exponent := e; denominator := 1 |}.

(** That proposal, if it is at least √a. *)
Definition root_above (a : number) := let s := near_root a in check leb zero s && leb a (mul s s); Some s.

(** A denominator is positive as a real. *)
Lemma denominator_positive d : 0 < IZR (Zpos d).
Proof. apply IZR_lt; lia. Qed.

(** A number is a positive multiple of its mantissa. *)
Lemma value_sign a : exists s, 0 < s /\ value a = IZR (mantissa a) * s.
Proof.
  exists (powerRZ 2 (exponent a) / IZR (Zpos (denominator a))); split.
  - apply Rdiv_lt_0_compat; [apply powerRZ_lt; lra|apply denominator_positive].
  - unfold value, Rdiv; ring.
Qed.

(** So it is 0 if the mantissa is. *)
Lemma is_zero_spec a : is_zero a = true -> value a = 0.
Proof.
  unfold is_zero, value, Rdiv; intros Zero%Z.eqb_eq.
  rewrite Zero; ring.
Qed.

(** And it is negative just when the mantissa is. *)
Lemma negative_spec a : if negative a then a < 0 else 0 <= a.
Proof.
  destruct (value_sign a) as (s & Positive & ->).
  unfold negative; destruct (Z.ltb_spec (mantissa a) 0) as [Negative|NotNegative].
  - apply IZR_lt in Negative; nra.
  - apply IZR_le in NotNegative; nra.
Qed.

(** The constants have the values that their names say. *)
Lemma value_zero : value zero = 0. Proof. now apply is_zero_spec. Qed.
Lemma value_one : value one = 1. Proof. unfold value; simpl; field. Qed.
Lemma value_half : value half = / 2. Proof. unfold value; simpl; field. Qed.

(** Negation is exact. *)
Lemma value_neg a : value (neg a) = - a.
Proof. unfold value, Rdiv; simpl; rewrite opp_IZR; ring. Qed.

(** So is the magnitude. *)
Lemma value_abs a : value (abs a) = Rabs a.
Proof.
  unfold abs; pose proof (negative_spec a) as Sign.
  destruct (negative a).
  - rewrite value_neg, Rabs_left; lra.
  - rewrite Rabs_pos_eq; lra.
Qed.

(** So is multiplication. *)
Lemma value_mul a b : value (mul a b) = a * b.
Proof.
  unfold mul; destruct (is_zero a) eqn:ZeroA.
  { simpl; rewrite value_zero, (is_zero_spec _ ZeroA); ring. }
  destruct (is_zero b) eqn:ZeroB.
  { simpl; rewrite value_zero, (is_zero_spec _ ZeroB); ring. }
  unfold value; cbn [orb mantissa exponent denominator].
  rewrite Pos2Z.inj_mul, !mult_IZR, powerRZ_add by lra.
  field; split; apply Rgt_not_eq, denominator_positive.
Qed.

(** A number may be written with any smaller exponent, by shifting its mantissa. *)
Lemma aligned a e : (e <= exponent a)%Z ->
  value a = IZR (Z.shiftl (mantissa a) (exponent a - e)) * powerRZ 2 e / IZR (Zpos (denominator a)).
Proof.
  intro Smaller.
  rewrite Z.shiftl_mul_pow2, mult_IZR by lia.
  (* The shift is a natural number, so its power of 2 is the same among integers and reals. *)
  rewrite <- (Z2Nat.id (exponent a - e)), <- pow_IZR, pow_powerRZ, Z2Nat.id by lia.
  rewrite Rmult_assoc, <- powerRZ_add by lra.
  now replace (exponent a - e + e)%Z with (exponent a) by lia.
Qed.

(** The factors do give a common denominator: either that was tested, or it is c d. *)
Lemma cofactors_spec c d : let (s, t) := cofactors c d in (Zpos c * Zpos s = Zpos d * Zpos t)%Z.
Proof.
  unfold cofactors.
  match goal with |- context [(?a =? ?b)%Z] => destruct (Z.eqb_spec a b) as [Tested|_] end; lia.
Qed.

(** Addition is exact. *)
Lemma value_add a b : value (add a b) = a + b.
Proof.
  unfold add; destruct (is_zero a) eqn:ZeroA.
  { rewrite (is_zero_spec _ ZeroA); ring. }
  destruct (is_zero b) eqn:ZeroB.
  { rewrite (is_zero_spec _ ZeroB); ring. }
  rewrite (aligned a (Z.min (exponent a) (exponent b))), (aligned b (Z.min (exponent a) (exponent b))) by lia.
  pose proof (denominator_positive (denominator a)) as PositiveA.
  pose proof (denominator_positive (denominator b)) as PositiveB.
  destruct (Z.eqb_spec (Zpos (denominator a)) (Zpos (denominator b))) as [Same|_].
  - unfold value; cbn [mantissa exponent denominator].
    rewrite plus_IZR, Same; field; lra.
  - pose proof (cofactors_spec (denominator a) (denominator b)) as Common.
    destruct cofactors as [s t].
    apply (f_equal IZR) in Common.
    unfold value; cbn [mantissa exponent denominator].
    rewrite Pos2Z.inj_mul, plus_IZR, !mult_IZR in *.
    pose proof (denominator_positive s) as PositiveS.
    replace (IZR (Zpos t)) with (IZR (Zpos (denominator a)) * IZR (Zpos s) / IZR (Zpos (denominator b)))
      by (rewrite Common; field; lra).
    field; lra.
Qed.

(** So is subtraction. *)
Lemma value_sub a b : value (sub a b) = a - b.
Proof. unfold sub; rewrite value_add, value_neg; ring. Qed.

(** Reduction keeps the value, as the cross products were compared. *)
Lemma value_reduced a : value (reduced a) = a.
Proof.
  unfold reduced.
  match goal with |- context [(?a =? ?b)%Z] => destruct (Z.eqb_spec a b) as [Cross|_] end; [|reflexivity].
  apply (f_equal IZR) in Cross; rewrite !mult_IZR in Cross.
  unfold value; cbn [mantissa exponent denominator] in *.
  set (d := Z.to_pos _) in *.
  set (m := IZR (_ / _)) in *.
  pose proof (denominator_positive d) as PositiveNew.
  pose proof (denominator_positive (denominator a)) as PositiveOld.
  replace m with (IZR (mantissa a) * IZR (Zpos d) / IZR (Zpos (denominator a))) by (rewrite <- Cross; field; lra).
  field; lra.
Qed.

(** The comparison decides the order of the values. *)
Lemma leb_spec a b : if leb a b then a <= b else b < a.
Proof.
  unfold leb; pose proof (negative_spec (sub b a)) as Sign.
  rewrite value_sub in Sign.
  destruct negative; simpl; lra.
Qed.

(** What the outcome of a test says of the values. *)
Lemma leb_true a b : leb a b = true -> a <= b.
Proof. intro Test; generalize (leb_spec a b); now rewrite Test. Qed.
Lemma leb_false a b : leb a b = false -> b < a.
Proof. intro Test; generalize (leb_spec a b); now rewrite Test. Qed.
Lemma eqb_true a b : eqb a b = true -> value a = b.
Proof. intros Zero%is_zero_spec; rewrite value_sub in Zero; lra. Qed.

(** The larger and the smaller of two numbers are those of their values. *)
Lemma value_max a b : value (max a b) = Rmax a b.
Proof.
  unfold max, Rmax; pose proof (leb_spec a b) as Order.
  destruct leb, Rle_dec; lra.
Qed.
Lemma value_min a b : value (min a b) = Rmin a b.
Proof.
  unfold min, Rmin; pose proof (leb_spec a b) as Order.
  destruct leb, Rle_dec; lra.
Qed.

#[export] Hint Rewrite value_zero value_one value_half value_neg value_abs value_mul value_add
  value_sub value_reduced value_max value_min : values.

(** Turns tests and operations on numbers into statements about reals. *)
Ltac reals :=
  repeat match goal with
  | H : leb _ _ = true |- _ => apply leb_true in H
  | H : leb _ _ = false |- _ => apply leb_false in H
  | H : eqb _ _ = true |- _ => apply eqb_true in H
  | H : is_zero _ = true |- _ => apply is_zero_spec in H
  end; autorewrite with values in *.

(** A root that passed its test is not negative, and its square is at least a. *)
Lemma root_above_spec a s : root_above a = Some s -> 0 <= s /\ a <= s * s.
Proof.
  unfold root_above; generalize (near_root a); intros proposal Root.
  destruct (_ && _) eqn:Tests; [|easy].
  injection Root as <-.
  apply andb_prop in Tests as [Sign Square].
  reals; lra.
Qed.

(** A bound on a magnitude is a bound on either side, which is the form that [lra] can use. *)
Lemma abs_between x s : Rabs x <= s <-> - s <= x <= s.
Proof. unfold Rabs; destruct Rcase_abs; lra. Qed.

Global Opaque value add sub mul neg abs leb eqb max min reduced quotient root_above
  zero one half is_zero negative.

(** Rounding to 53 bits, which keeps the numbers in a proof short. *)

From Svo Require Export Numbers.

(** |a| / 2^e as a fraction. *)
Definition in_units (a : number) (e : Z) : Z * Z :=
  (Z.shiftl (Z.abs (mantissa a)) (Z.max 0 (exponent a - e)),
   Z.shiftl (Zpos (denominator a)) (Z.max 0 (e - exponent a))).

(** The exponent of the last bit of the doubles around a. *)
Definition last_place (a : number) : Z :=
  let e := (exponent a + Z.log2 (Z.abs (mantissa a)) - Z.log2 (Zpos (denominator a)))%Z in
  let (p, q) := in_units a e in
  Z.max (-1074) (if p <? q then e - 53 else e - 52)%Z.

(** m·2^e, without the zeros at the end of m. *)
Definition double (m e : Z) : number :=
  let power := Z.gcd m (Z.shiftl 1 53) in
  {| mantissa := m / power; exponent := e + Z.log2 power; denominator := 1 |}.

(** The nearest double, or of two the even one. It is a proposal: whatever uses it pays for the difference. *)
Definition nearest (a : number) : number :=
  if is_zero a then zero else
  let e := last_place a in
  let (p, q) := in_units a e in
  let m := (p / q)%Z in
  let twice_the_rest := (2 * (p - m * q))%Z in
  let goes_up := ((q <? twice_the_rest) || (q =? twice_the_rest) && (m mod 2 =? 1))%Z in
  double (Z.sgn (mantissa a) * (if goes_up then m + 1 else m)) e.

(** The least double that is no smaller than a, if a is positive. *)
Definition rounded_up (a : number) : number :=
  if leb a zero then a else
  let e := last_place a in
  let (p, q) := in_units a e in
  max a (double ((p + q - 1) / q) e).

(** Rounding up never lowers a number. That rests on the [max] alone, not on how the double is found. *)
Lemma rounded_up_spec (a : number) : a <= rounded_up a.
Proof.
  unfold rounded_up; destruct (leb a zero); [lra|].
  destruct in_units as [p q].
  rewrite value_max; apply Rmax_l.
Qed.

Global Opaque nearest rounded_up.

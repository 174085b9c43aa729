(** Matrices of exact numbers, entry by entry, and [A B L offset] as one matrix. *)

From Svo Require Export Stacked Polynomials.

(** Entry (i, j), as a real and as a number. *)
Definition number_at (i j : nat) (M : matrix) : R := vector_of (nth i M []) j.
Definition number_in (i j : nat) (M : matrix) : number := nth j (nth i M []) zero.

(** The two agree. *)
Lemma value_number_in i j M : value (number_in i j M) = number_at i j M.
Proof. symmetry; apply vector_of_nth. Qed.

(** The entries of an empty matrix, and of M + a N. *)
Lemma number_at_nil i j : number_at i j [] = 0.
Proof. destruct i; apply vector_of_nil. Qed.
Lemma number_at_plus a N j : forall M i, number_at i j (plus_matrix M a N) = number_at i j M + a * number_at i j N.
Proof.
  induction N as [|row N IH]; intros M i; cbn [plus_matrix].
  - rewrite number_at_nil; ring.
  - destruct i as [|i].
    + etransitivity; [apply vector_axpy|now destruct M].
    + etransitivity; [apply (IH (tl M) i)|].
      f_equal; now destruct M, i.
Qed.

(** The entries of a mapped list, if the map keeps the value 0. *)
Lemma vector_of_map {A} (f : A -> number) d l j : value (f d) = 0 -> vector_of (map f l) j = f (nth j l d).
Proof.
  intro Zero; revert j.
  induction l as [|a l IH]; intros [|j]; try easy.
  apply IH.
Qed.

(** |M| *)
Lemma number_at_abs i j M : number_at i j (map (map abs) M) = Rabs (number_at i j M).
Proof.
  unfold number_at.
  rewrite (nth_mapped _ []), (vector_of_map _ zero), vector_of_nth; reals; auto using Rabs_R0.
Qed.

(** The matrix with the entries f i j. *)
Definition number_table (r c : nat) (f : nat -> nat -> number) : matrix :=
  map (fun i => map (fun j => reduced (f i j)) (seq 0 c)) (seq 0 r).

(** It has them, within its dimensions. *)
Lemma number_at_table r c f i j : (i < r)%nat -> (j < c)%nat -> number_at i j (number_table r c f) = f i j.
Proof.
  intros Row Column; unfold number_at, number_table.
  now rewrite vector_of_nth, !nth_table, value_reduced.
Qed.

(** f 0 + ... + f (n - 1) *)
Fixpoint number_sum (n : nat) (f : nat -> number) : number :=
  match n with O => zero | S n => add (number_sum n f) (f n) end.

(** It is the sum of the values. *)
Lemma value_number_sum n f : value (number_sum n f) = sum_to n (fun k => f k).
Proof. induction n as [|n IH]; simpl; reals; now rewrite ?IH. Qed.

(** The largest of some values, or 0 if that is larger. *)
Definition largest_size {A} (f : A -> number) (l : list A) : number := fold_right (fun a => max (f a)) zero l.

(** None of the values is larger, and neither is 0. *)
Lemma largest_size_sound {A} (f : A -> number) l a : In a l -> f a <= largest_size f l.
Proof.
  induction l as [|b l IH]; [easy|].
  simpl; rewrite value_max.
  intros [->|Later%IH].
  - apply Rmax_l.
  - eapply Rle_trans; [exact Later|apply Rmax_r].
Qed.
Lemma largest_size_nonneg {A} (f : A -> number) l : 0 <= largest_size f l.
Proof.
  induction l as [|b l IH]; simpl; reals.
  - lra.
  - eapply Rle_trans; [exact IH|apply Rmax_r].
Qed.

(** v / unit, a count, and 1 / count. *)
Definition from_units (unit : positive) (v : Z) : number := {| mantissa := v; exponent := 0; denominator := unit |}.
Definition counted (count : nat) : number := from_units 1 (Z.of_nat count).
Definition one_in (count : nat) : number := from_units (Z.to_pos (Z.of_nat count)) 1.

(** They have those values. *)
Lemma value_from_units unit v : value (from_units unit v) = IZR v / IZR (Zpos unit).
Proof. with_strategy transparent [value] unfold value; simpl; unfold Rdiv; ring. Qed.
Lemma value_counted count : value (counted count) = INR count.
Proof. unfold counted; rewrite value_from_units, INR_IZR_INZ; field. Qed.
Lemma value_one_in count : (0 < count)%nat -> value (one_in count) = / INR count.
Proof.
  intro Positive; unfold one_in.
  rewrite value_from_units, Z2Pos.id, INR_IZR_INZ by lia.
  unfold Rdiv; ring.
Qed.

(** a · unit, rounded down and up. *)
Definition units_below (unit : positive) (a : number) : Z :=
  let e := Z.min (exponent a) 0 in
  Z.shiftl (mantissa a) (exponent a - e) * Zpos unit / Zpos (Z.to_pos (Z.shiftl 1 (0 - e)) * denominator a).
Definition units_above (unit : positive) (a : number) : Z := - units_below unit (neg a).

(** Rounding down loses at most 1, since a · unit is the quotient of those two integers. *)
Lemma units_below_spec unit (a : number) : 0 <= a * IZR (Zpos unit) - IZR (units_below unit a) <= 1.
Proof.
  unfold units_below.
  set (e := Z.min (exponent a) 0).
  (* d = 2^-e is a positive integer, with d 2^e = 1. *)
  pose proof (aligned (from_units 1 1) e ltac:(simpl; lia)) as Scale.
  rewrite value_from_units in Scale; cbn [from_units mantissa exponent denominator] in Scale.
  rewrite <- (Z2Pos.id (Z.shiftl 1 (0 - e))) in Scale by (rewrite Z.shiftl_1_l; apply Z.pow_pos_nonneg; lia).
  set (d := Z.to_pos _) in *.
  pose proof (denominator_positive d) as Power.
  pose proof (denominator_positive (denominator a)) as Denominator.
  replace (a * _) with (IZR (Z.shiftl (mantissa a) (exponent a - e) * Zpos unit) / IZR (Zpos (d * denominator a))).
  - apply division_rounds.
  - rewrite (aligned a e), Pos2Z.inj_mul, !mult_IZR by lia.
    replace (powerRZ 2 e) with (/ IZR (Zpos d)); [field; lra|].
    apply Rmult_eq_reg_l with (IZR (Zpos d)); [rewrite Rinv_r|]; lra.
Qed.

(** Rounding up gives no less. *)
Lemma units_above_spec unit (a : number) : a * IZR (Zpos unit) <= IZR (units_above unit a).
Proof.
  pose proof (units_below_spec unit (neg a)) as Below.
  unfold units_above; rewrite opp_IZR.
  reals; lra.
Qed.

#[export] Hint Rewrite value_number_in value_number_sum value_from_units value_counted : values.

(** * [A B L offset], with n, m and c columns and one more *)

(** (x, u, d, 1) *)
Definition columns (n m c : nat) (x u d : vector) : vector := appended n x (appended m u (appended c d (fun _ => 1))).

(** A row times it, part by part. *)
Lemma sum_columns n m c (row x u d : vector) :
  sum_to (n + (m + (c + 1))) (fun j => row j * columns n m c x u d j)
  = sum_to n (fun j => row j * x j) + sum_to m (fun j => row (n + j)%nat * u j)
    + sum_to c (fun j => row (n + (m + j))%nat * d j) + row (n + (m + (c + 0)))%nat.
Proof.
  unfold columns.
  rewrite !sum_split, !Rplus_assoc; cbn [sum_to].
  rewrite !appended_second.
  (* The three sums agree term by term. *)
  repeat (f_equal; [apply sum_ext; intros; now rewrite ?appended_second, appended_first|]).
  ring.
Qed.

(** The first n entries of a list, zeros included, followed by another list. *)
Definition followed_by (n : nat) (v rest : list number) : list number := map_first zero (fun a => a) n v ++ rest.

(** As vectors, the one is appended to the other. *)
Lemma vector_followed_by rest n : forall v j,
  vector_of (followed_by n v rest) j = appended n (vector_of v) (vector_of rest) j.
Proof.
  unfold followed_by, appended.
  induction n as [|n IH]; intros v j.
  - simpl; now rewrite Nat.sub_0_r.
  - destruct j as [|j].
    + symmetry; apply (vector_of_head v).
    + rewrite (vector_of_tail v); apply (IH (tl v) j).
Qed.

(** One row from its four parts, and the whole matrix. *)
Definition flat_row (n m c : nat) (x u d : list number) (last : number) : list number :=
  followed_by n x (followed_by m u (followed_by c d [last])).
Definition flat (n m c : nat) (M : affine) : matrix :=
  map (fun i => flat_row n m c (nth i (on_state M) []) (nth i (on_input M) []) (nth i (on_disturbance M) [])
                  (nth i (offset M) zero)) (seq 0 n).

(** No part has more rows or columns than it should. *)
Definition has_shape (n m c : nat) (M : affine) : bool :=
  let fits k (part : matrix) := ((length part <=? n) && forallb (fun row => length row <=? k) part)%nat in
  fits n (on_state M) && fits m (on_input M) && fits c (on_disturbance M) && (length (offset M) <=? n)%nat.

(** A dot product is a finite sum. *)
Lemma dot_sum row : forall k x, (length row <= k)%nat -> dot row x = sum_to k (fun j => vector_of row j * x j).
Proof.
  induction row as [|a row IH]; intros k x Length; simpl in Length.
  - rewrite sum_zero; [reflexivity|].
    intros j _; rewrite vector_of_nil; ring.
  - destruct k as [|k]; [lia|].
    rewrite sum_head; cbn [dot].
    now rewrite (IH k) by lia.
Qed.

(** An affine map of that shape is its flat matrix times (x, u, d, 1); and it is 0 beyond the first n rows. *)
Theorem apply_flat n m c M x u d i : has_shape n m c M = true ->
  apply M x u d i
  = if (i <? n)%nat then sum_to (n + (m + (c + 1))) (fun j => number_at i j (flat n m c M) * columns n m c x u d j)
    else 0.
Proof.
  assert (Part : forall k (part : matrix) v,
            ((length part <=? n) && forallb (fun row => length row <=? k) part)%nat = true ->
            times part v i = if (i <? n)%nat then sum_to k (fun j => vector_of (nth i part []) j * v j) else 0).
  { intros k part v [Rows%Nat.leb_le Lengths]%andb_prop.
    rewrite forallb_forall in Lengths; unfold times.
    destruct (Nat.ltb_spec i n) as [Row|Beyond]; [|now rewrite nth_overflow by lia].
    apply dot_sum.
    destruct (nth_in_or_default i part []) as [Listed| ->].
    - now apply Nat.leb_le, Lengths.
    - simpl; lia. }
  intros [[[State Input]%andb_prop Push]%andb_prop Offset%Nat.leb_le]%andb_prop; unfold apply.
  rewrite (Part _ _ _ State), (Part _ _ _ Input), (Part _ _ _ Push), vector_of_nth.
  destruct (Nat.ltb_spec i n) as [Row|Beyond]; [|rewrite nth_overflow, value_zero by lia; ring].
  unfold number_at, flat.
  rewrite nth_table, sum_columns by exact Row; unfold flat_row.
  (* The last entry of the flat row is the offset. *)
  rewrite !(vector_followed_by _ _ _ (_ + _)), appended_second.
  do 2 rewrite vector_followed_by, appended_second.
  f_equal; f_equal; [f_equal|]; apply sum_ext; intros j Range.
  - now rewrite vector_followed_by, appended_first.
  - rewrite vector_followed_by, appended_second.
    now rewrite vector_followed_by, appended_first.
  - do 2 rewrite vector_followed_by, appended_second.
    now rewrite vector_followed_by, appended_first.
Qed.

(** Sums, stacked vectors, and the matrices and quadratic forms that act on them. *)

From Coq Require Export FunctionalExtensionality.
From Svo Require Export LoopSpec Norms Ellipsoid.

(** * Sums *)

(** A sum grows with its terms. *)
Lemma total_le n f g : (forall i, (i < n)%nat -> f i <= g i) -> total n f <= total n g.
Proof.
  induction n as [|n IH]; intro Each; cbn [total]; [lra|].
  apply Rplus_le_compat; auto.
Qed.

(** Equal terms have equal sums. *)
Lemma total_ext n f g : (forall i, (i < n)%nat -> f i = g i) -> total n f = total n g.
Proof. intro Each; apply Rle_antisym; apply total_le; intros i ->%Each; lra. Qed.

(** A factor comes out of a sum. *)
Lemma total_scaled n a f : total n (fun i => a * f i) = a * total n f.
Proof. induction n as [|n IH]; cbn [total]; [|rewrite IH]; ring. Qed.

(** The first term comes out of a sum. *)
Lemma total_head n f : total (S n) f = f 0%nat + total n (tail f).
Proof.
  induction n as [|n IH]; [cbn; ring|].
  cbn [total] in *; rewrite IH; unfold tail; ring.
Qed.

(** So does the first square. *)
Lemma energy_head n v : energy (S n) v = v 0%nat * v 0%nat + energy n (tail v).
Proof. unfold energy; now rewrite total_head. Qed.

(** A sum of squares is not negative. *)
Lemma energy_nonnegative n v : 0 <= energy n v.
Proof. unfold energy; induction n as [|n IH]; cbn [total]; nra. Qed.

(** A row's value as a sum. *)
Lemma dot_total c : forall v, dot c v = total (length c) (fun i => vector_of c i * v i).
Proof.
  induction c as [|a c IH]; intro v; [reflexivity|].
  cbn [dot length]; now rewrite total_head, IH.
Qed.

(** * Stacks *)

Definition agree (n : nat) (v w : vector) := forall i, (i < n)%nat -> v i = w i.

(** The upper part of a stack. *)
Lemma stack_upper n v w i : (i < n)%nat -> stack n v w i = v i.
Proof. intros Upper%Nat.ltb_lt; unfold stack; now rewrite Upper. Qed.

(** Its lower part. *)
Lemma stack_lower n v w i : stack n v w (n + i)%nat = w i.
Proof. unfold stack; destruct (Nat.ltb_spec (n + i) n); [lia|f_equal; lia]. Qed.

(** Stacks agree if their parts do. *)
Lemma stack_agree n k v v' w w' : agree n v v' -> agree k w w' -> agree (n + k) (stack n v w) (stack n v' w').
Proof.
  intros Upper Lower i Within; unfold stack.
  destruct (Nat.ltb_spec i n); [now apply Upper|apply Lower; lia].
Qed.

(** Only n coordinates of the upper part matter. *)
Lemma stack_ext n v v' w : agree n v v' -> stack n v w = stack n v' w.
Proof. intro Upper; extensionality i; unfold stack; destruct (Nat.ltb_spec i n); auto. Qed.

(** * Matrices *)

Definition narrow (k : nat) (M : matrix) := forallb (fun row => length row <=? k)%nat M.
Definition has_shape (height width : nat) (M : matrix) := (length M =? height)%nat && narrow width M.

(** What that test says. *)
Lemma has_shape_spec height width M : has_shape height width M = true -> length M = height /\ narrow width M = true.
Proof. now intros [Height%Nat.eqb_eq Width]%andb_prop. Qed.

(** No row of a narrow matrix is long. *)
Lemma narrow_row k M i : narrow k M = true -> (length (nth i M []) <= k)%nat.
Proof.
  unfold narrow; rewrite forallb_forall; intro Narrow.
  destruct (nth_in_or_default i M []) as [Listed| ->]; [now apply Nat.leb_le, Narrow|cbn; lia].
Qed.

(** A narrow matrix reads only the first coordinates. *)
Lemma times_agree k M v w : narrow k M = true -> agree k v w -> times M v = times M w.
Proof.
  intros Narrow Same; extensionality i; apply dot_agrees.
  intros j InRow; apply Same.
  pose proof (narrow_row _ _ i Narrow); lia.
Qed.

(** So does its form. *)
Lemma form_agree k M v w : has_shape k k M = true -> agree k v w -> form M v v = form M w w.
Proof.
  intros [<- Narrow]%has_shape_spec Same; apply form_by_terms; [reflexivity|].
  intros i Within; now rewrite (times_agree _ _ _ _ Narrow Same), (Same i Within).
Qed.

(** One matrix above another. *)
Lemma times_app A B v : times (A ++ B) v = stack (length A) (times A v) (times B v).
Proof.
  extensionality i; unfold times, stack.
  destruct (Nat.ltb_spec i (length A)); [now rewrite app_nth1|now rewrite app_nth2].
Qed.

Definition compose (A B : matrix) : matrix := map (fun row => image row B) A.

(** It is the product A B. *)
Lemma times_compose A B v : times (compose A B) v = times A (times B v).
Proof.
  extensionality i; unfold times at 1 2, compose.
  rewrite <- dot_image; f_equal; exact (map_nth (fun row => image row B) A [] i).
Qed.

(** It has a row for each of A's. *)
Lemma compose_length A B : length (compose A B) = length A.
Proof. apply map_length. Qed.

Definition ones (k : nat) := repeat one k.

(** Its entries. *)
Lemma vector_ones k : forall i, (i < k)%nat -> vector_of (ones k) i = 1.
Proof. induction k as [|k IH]; intros [|i] Within; try lia; [apply value_one|apply IH; lia]. Qed.

(** The rows that pick the coordinates from [first] on, each with its factor. *)
Fixpoint picks (first : nat) (factors : list number) : matrix :=
  match factors with [] => [] | a :: others => scaled a (unit_row first) :: picks (S first) others end.

(** They do so. *)
Lemma times_picks v factors : forall first i, times (picks first factors) v i = vector_of factors i * v (first + i)%nat.
Proof.
  induction factors as [|a others IH]; intros first i; cbn [picks].
  - rewrite times_nil, vector_of_nil; ring.
  - destruct i as [|i].
    + unfold times; cbn [nth]; now rewrite dot_scaled, dot_unit_row, Nat.add_0_r.
    + rewrite Nat.add_succ_r; apply (IH (S first)).
Qed.

(** There is one for each factor. *)
Lemma picks_length factors : forall first, length (picks first factors) = length factors.
Proof. induction factors as [|a others IH]; intro first; cbn; [|rewrite IH]; reflexivity. Qed.

Definition selection (first count : nat) := picks first (ones count).

(** It has that many rows. *)
Lemma selection_length first count : length (selection first count) = count.
Proof. unfold selection; rewrite picks_length; apply repeat_length. Qed.

(** They pick the coordinates as they are. *)
Lemma times_selection first count v i : (i < count)%nat -> times (selection first count) v i = v (first + i)%nat.
Proof. intro Within; unfold selection; rewrite times_picks, vector_ones by exact Within; ring. Qed.

(** * Quadratic forms *)

Definition squared_length (M : matrix) : matrix := sum_of_squares (ones (length M)) M.
Definition ball (k : nat) : matrix := squared_length (selection 0 k).
Definition pullback (F Q : matrix) : matrix := gram F (compose Q F).

(** The form of Mᵀ M is |M v|². *)
Lemma form_squared_length M v : form (squared_length M) v v = energy (length M) (times M v).
Proof.
  unfold squared_length; rewrite form_sum_of_squares; unfold squares.
  rewrite dot_total; unfold ones at 1; rewrite repeat_length.
  apply total_ext; intros i Within; rewrite vector_ones by exact Within; ring.
Qed.

(** The form of the identity is |v|². *)
Lemma form_ball k v : form (ball k) v v = energy k v.
Proof.
  unfold ball; rewrite form_squared_length, selection_length.
  apply total_ext; intros i Within; now rewrite times_selection.
Qed.

(** The form of Fᵀ Q F is that of Q at F v. *)
Lemma form_pullback F Q v : form (pullback F Q) v v = form Q (times F v) (times F v).
Proof. apply form_gram. Qed.

(** A form at a x + b y. *)
Lemma form_expanded Q a b x y z : (forall i, z i = a * x i + b * y i) ->
  form Q z z = a * a * form Q x x + a * b * (form Q x y + form Q y x) + b * b * form Q y y.
Proof. intro Mix; rewrite (form_left Q z _ _ _ _ _ Mix), !(form_right Q _ _ _ _ _ _ Mix); ring. Qed.

Definition nonnegative_form (Q : matrix) := forall v, 0 <= form Q v v.
Definition norm_by (Q : matrix) (v : vector) := sqrt (form Q v v).

(** |x + y|² <= (1 + s) |x|² + (1 + 1/s) |y|². *)
Lemma form_of_sum Q s r x y z : nonnegative_form Q -> 0 <= r -> s * r = 1 -> (forall i, z i = x i + y i) ->
  form Q z z <= (1 + s) * form Q x x + (1 + r) * form Q y y.
Proof.
  intros Sign Positive Inverse Sum.
  rewrite (form_expanded Q 1 1 x y z) by (intro; rewrite Sum; ring).
  pose proof (Rmult_le_pos _ _ Positive (Sign (fun i => s * x i + -1 * y i))) as Gap.
  rewrite (form_expanded Q s (-1) x y _ (fun _ => eq_refl)) in Gap.
  replace (r * _) with (s * r * (s * form Q x x - (form Q x y + form Q y x)) + r * form Q y y) in Gap by ring.
  rewrite Inverse in Gap; lra.
Qed.

(** The triangle inequality. *)
Lemma norm_of_sum Q t x y z : nonnegative_form Q -> (forall i, z i = x i + t * y i) ->
  norm_by Q z <= norm_by Q x + Rabs t * norm_by Q y.
Proof.
  intros Sign Sum.
  destruct (supporting (Quadratic Q []) z Sign) as (f & [Linear Below] & Touches).
  rewrite (linear_sum f x (fun i => t * y i) z Linear Sum) in Touches.
  eapply Rle_trans; [exact Touches|]; apply Rplus_le_compat; [apply Below|].
  eapply Rle_trans; [apply Below|]; cbn [length_in].
  rewrite (form_expanded Q t 0 y y) by (intro; ring).
  unfold norm_by; rewrite <- sqrt_Rsqr_abs, <- sqrt_mult by (apply Rle_0_sqr || apply Sign).
  right; f_equal; unfold Rsqr; ring.
Qed.

(** A bound on a norm is one on its square. *)
Lemma norm_squared Q v b : nonnegative_form Q -> norm_by Q v <= b -> 0 <= b /\ form Q v v <= b * b.
Proof.
  unfold norm_by; intros Sign Bound.
  pose proof (sqrt_pos (form Q v v)) as Positive.
  pose proof (sqrt_sqrt _ (Sign v)) as Square; nra.
Qed.

(** And the other way round. *)
Lemma root_at_most v b : 0 <= b -> v <= b * b -> sqrt v <= b.
Proof. intros Sign Bound; rewrite <- (sqrt_square b Sign); now apply sqrt_le_1_alt. Qed.

(** * The magnitudes of a row's terms *)

(** They are not negative. *)
Lemma terms_nonnegative row : forall v, 0 <= terms row v.
Proof.
  induction row as [|a row IH]; intro v; cbn [terms]; [lra|].
  apply Rplus_le_le_0_compat; [apply Rmult_le_pos; apply Rabs_pos|apply IH].
Qed.

(** They grow with the vector. *)
Lemma terms_le row : forall v s, (forall i, (i < length row)%nat -> Rabs (v i) <= s i) ->
  terms row v <= dot (map abs row) s.
Proof.
  induction row as [|a row IH]; intros v s Each; cbn [terms map dot length] in *; [lra|].
  rewrite value_abs; apply Rplus_le_compat.
  - apply Rmult_le_compat_l; [apply Rabs_pos|apply Each; lia].
  - apply IH; intros i Within; apply Each; lia.
Qed.

(** They are |row|·|v|. *)
Lemma terms_dot row : forall v, terms row v = dot (map abs row) (magnitudes v).
Proof. induction row as [|a row IH]; intro v; cbn [terms map dot]; [|rewrite IH, value_abs]; reflexivity. Qed.

(** They bound the row's value. *)
Lemma dot_terms row : forall v, Rabs (dot row v) <= terms row v.
Proof.
  induction row as [|a row IH]; intro v; cbn [terms dot]; [rewrite Rabs_R0; lra|].
  eapply Rle_trans; [apply Rabs_triang|].
  rewrite Rabs_mult; apply Rplus_le_compat_l, IH.
Qed.

(** One step of the Cauchy-Schwarz inequality. *)
Lemma cauchy_step a x s A X : 0 <= A -> 0 <= X -> s * s <= A * X ->
  (a * x + s) * (a * x + s) <= (a * a + A) * (x * x + X).
Proof.
  intros SignA SignX Rest.
  enough (Cross : 2 * a * x * s <= a * a * X + x * x * A) by lra.
  apply Rsqr_incr_0_var; [|apply Rplus_le_le_0_compat; apply Rmult_le_pos; (assumption || apply Rle_0_sqr)].
  pose proof (Rle_0_sqr (a * a * X - x * x * A)) as Gap.
  pose proof (Rmult_le_compat_l _ _ _ (Rle_0_sqr (a * x)) Rest) as Scaled.
  unfold Rsqr in *; lra.
Qed.

(** A row's squared length is not negative. *)
Lemma inner_nonnegative row : 0 <= inner row row.
Proof. induction row as [|a row IH]; cbn [inner]; rewrite ?value_add, ?value_mul, ?value_zero; nra. Qed.

(** The Cauchy-Schwarz inequality. *)
Lemma terms_squared row : forall k v, (length row <= k)%nat -> terms row v * terms row v <= inner row row * energy k v.
Proof.
  induction row as [|a row IH]; intros k v Short; cbn [terms inner length] in *; [rewrite value_zero; lra|].
  destruct k as [|k]; [lia|].
  rewrite energy_head, value_add, value_mul.
  fold (Rsqr a) (Rsqr (v 0%nat)); rewrite (Rsqr_abs a), (Rsqr_abs (v 0%nat)).
  apply cauchy_step; [apply inner_nonnegative|apply energy_nonnegative|apply IH; lia].
Qed.

Definition sum_of (l : list number) := fold_right add zero l.
Definition squares_in (M : matrix) := sum_of (map (fun row => inner row row) M).

(** If |e| <= |M| |w|, then |e|² <= Σ M_ij² |w|². *)
Lemma energy_of_error width w M : narrow width M = true -> forall k e,
  (forall i, Rabs (e i) <= terms (nth i M []) w) -> energy k e <= squares_in M * energy width w.
Proof.
  unfold squares_in; induction M as [|row M IH]; intros Narrow k e Each; cbn [map sum_of fold_right].
  - rewrite value_zero, Rmult_0_l, <- (Rmult_0_l (total k e)), <- total_scaled.
    apply total_le; intros i _.
    replace (e i) with 0; [lra|].
    specialize (Each i); apply abs_between in Each; destruct i; cbn in Each; lra.
  - apply andb_prop in Narrow as [Short%Nat.leb_le Narrow].
    apply Rle_trans with (energy (S k) e); [unfold energy; cbn [total]; nra|].
    rewrite energy_head, value_add, Rmult_plus_distr_r; apply Rplus_le_compat.
    + eapply Rle_trans; [|apply terms_squared, Short].
      pose proof (Each 0%nat) as First; apply abs_between in First; cbn [nth] in First; nra.
    + apply (IH Narrow); intro i; apply (Each (S i)).
Qed.

(** * Limits *)

(** Two things that hold in the end do so together. *)
Lemma both_in_the_end (A B C : nat -> Prop) : in_the_end A -> in_the_end B -> (forall t, A t -> B t -> C t) ->
  in_the_end C.
Proof.
  intros (first & HoldsA) (second & HoldsB) Follows; exists (first + second)%nat.
  intros t Late; apply Follows; [apply HoldsA|apply HoldsB]; lia.
Qed.

(** A sequence that contracts towards a limit comes within any margin of it, on any scale. *)
Lemma settles (e : nat -> R) rate limit scale margin : 0 <= rate < 1 -> 0 <= scale -> 0 < margin ->
  in_the_end (fun t => e (S t) - limit <= rate * (e t - limit)) ->
    in_the_end (fun t => scale * (e t - limit) <= margin).
Proof.
  intros Rate Scale Margin (since & Contracts).
  set (first := Rabs (scale * (e since - limit)) + 1).
  assert (First : 0 < first) by (unfold first; pose proof (Rabs_pos (scale * (e since - limit))); lra).
  assert (Decays : forall j, scale * (e (since + j)%nat - limit) <= rate ^ j * first).
  { induction j as [|j IH].
    - rewrite Nat.add_0_r; pose proof (Rle_abs (scale * (e since - limit))); unfold first; cbn [pow]; lra.
    - rewrite Nat.add_succ_r; cbn [pow].
      pose proof (Rmult_le_compat_l _ _ _ Scale (Contracts (since + j)%nat ltac:(lia))) as Step.
      apply (Rmult_le_compat_l rate) in IH; lra. }
  destruct (pow_lt_1_zero rate ltac:(rewrite Rabs_pos_eq; lra) (margin / first)) as (wait & Small).
  { now apply Rdiv_lt_0_compat. }
  exists (since + wait)%nat; intros t Late.
  replace t with (since + (t - since))%nat by lia.
  eapply Rle_trans; [apply Decays|].
  replace margin with (margin / first * first) by (field; lra).
  apply Rmult_le_compat_r; [lra|].
  eapply Rle_trans; [apply Rle_abs|left; apply Small; lia].
Qed.

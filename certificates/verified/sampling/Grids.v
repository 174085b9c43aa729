(** Matrices of integers. A list stands for itself followed by zeros, so rows of zeros cost nothing. *)

From Svo Require Export Terms.

(** A matrix by its rows, and the entries of a row and of a matrix, as reals. *)
Definition grid := list (list Z).
Definition row_entry (v : list Z) (j : nat) : R := IZR (nth j v 0%Z).
Definition grid_at (i j : nat) (G : grid) : R := row_entry (nth i G []) j.

(** An empty list is zero. *)
Lemma row_entry_nil j : row_entry [] j = 0.
Proof. now destruct j. Qed.
Lemma grid_at_nil i j : grid_at i j [] = 0.
Proof. destruct i; apply row_entry_nil. Qed.

(** The entries of a list's first part, and of the rest. *)
Lemma nth_firstn {A} (d : A) n : forall l j, nth j (firstn n l) d = if (j <? n)%nat then nth j l d else d.
Proof.
  induction n as [|n IH]; intros [|a l] [|j]; try reflexivity.
  - now destruct (_ <? _)%nat.
  - apply (IH l j).
Qed.
Lemma nth_skipn {A} (d : A) n : forall l j, nth j (skipn n l) d = nth (n + j) l d.
Proof. induction n as [|n IH]; intros [|a l] j; simpl; auto; now destruct j. Qed.

(** The entries of a mapped list, if the map keeps the default. *)
Lemma nth_mapped {A B} (f : A -> B) d e l j : f d = e -> nth j (map f l) e = f (nth j l d).
Proof. intros <-; apply map_nth. Qed.

(** The entries of a table. *)
Lemma nth_table {A} (f : nat -> A) d n j : (j < n)%nat -> nth j (map f (seq 0 n)) d = f j.
Proof.
  intro Range.
  rewrite nth_indep with (d' := f 0%nat) by now rewrite map_length, seq_length.
  now rewrite map_nth, seq_nth.
Qed.

(** A + B *)
Definition grid_plus : grid -> grid -> grid := merged (merged Z.add).

(** Its entries are the sums. *)
Lemma grid_at_plus i j A B : grid_at i j (grid_plus A B) = grid_at i j A + grid_at i j B.
Proof.
  unfold grid_at, row_entry, grid_plus.
  rewrite nth_merged by now intros [|].
  rewrite nth_merged by lia.
  apply plus_IZR.
Qed.

(** Applies a function that keeps 0 to each entry. *)
Definition grid_map (f : Z -> Z) : grid -> grid := map (map f).

(** Its entries, and those of |G|. *)
Lemma grid_at_map f i j G : f 0%Z = 0%Z -> grid_at i j (grid_map f G) = IZR (f (nth j (nth i G []) 0%Z)).
Proof.
  intro Zero; unfold grid_at, row_entry, grid_map.
  now rewrite (nth_mapped _ []), (nth_mapped _ 0%Z).
Qed.
Lemma grid_at_abs i j G : grid_at i j (grid_map Z.abs G) = Rabs (grid_at i j G).
Proof. rewrite grid_at_map by reflexivity; apply abs_IZR. Qed.

(** Applies any function to the first n entries, zeros included. *)
Fixpoint map_first {A B} (d : A) (f : A -> B) (n : nat) (l : list A) : list B :=
  match n with O => [] | S n => f (hd d l) :: map_first d f n (tl l) end.

(** Each of those n is the function's value. *)
Lemma nth_map_first {A B} d (f : A -> B) e n : forall l j, (j < n)%nat -> nth j (map_first d f n l) e = f (nth j l d).
Proof.
  induction n as [|n IH]; intros l [|j] Range; try lia; simpl.
  - now destruct l.
  - rewrite IH by lia; now destruct l, j.
Qed.

(** Likewise for the first r rows and c columns. *)
Definition grid_fill (r c : nat) (f : Z -> Z) : grid -> grid := map_first [] (map_first 0%Z f c) r.

(** Each entry there is the function's value. *)
Lemma grid_at_fill r c f i j G : (i < r)%nat -> (j < c)%nat ->
  grid_at i j (grid_fill r c f G) = IZR (f (nth j (nth i G []) 0%Z)).
Proof. intros Row Column; unfold grid_at, row_entry, grid_fill; now rewrite !nth_map_first. Qed.

(** The grid with the entries f i j. *)
Definition grid_table (r c : nat) (f : nat -> nat -> Z) : grid := map (fun i => map (f i) (seq 0 c)) (seq 0 r).

(** It has them, within its dimensions. *)
Lemma grid_at_table r c f i j : (i < r)%nat -> (j < c)%nat -> grid_at i j (grid_table r c f) = IZR (f i j).
Proof. intros Row Column; unfold grid_at, row_entry, grid_table; now rewrite !nth_table. Qed.

(** total + a v *)
Fixpoint add_multiple (total : list Z) (a : Z) (v : list Z) : list Z :=
  match v, total with
  | [], _ => total
  | b :: v, [] => (a * b)%Z :: add_multiple [] a v
  | b :: v, t :: total => (t + a * b)%Z :: add_multiple total a v
  end.

(** That holds entry by entry, whichever list is longer. *)
Lemma row_entry_multiple a v : forall total j,
  row_entry (add_multiple total a v) j = row_entry total j + IZR a * row_entry v j.
Proof.
  unfold row_entry.
  induction v as [|b v IH]; intros total j.
  - destruct j; simpl; ring.
  - destruct total as [|t total], j as [|j]; simpl.
    + rewrite mult_IZR; ring.
    + rewrite IH; destruct j; simpl; ring.
    + rewrite plus_IZR, mult_IZR; ring.
    + apply IH.
Qed.

(** total + row · B. Zeros in the row are skipped. *)
Fixpoint add_row_times (total row : list Z) (B : grid) : list Z :=
  match row, B with
  | a :: row, v :: B => add_row_times (if (a =? 0)%Z then total else add_multiple total a v) row B
  | _, _ => total
  end.

(** With the first k rows of B, each entry gains a sum of k products. *)
Lemma row_entry_times j k : forall total row B,
  row_entry (add_row_times total row (firstn k B)) j
  = row_entry total j + sum_to k (fun l => row_entry row l * grid_at l j B).
Proof.
  induction k as [|k IH]; intros total row B.
  - destruct row; simpl; ring.
  - destruct row as [|a row]; [|destruct B as [|v B]].
    + rewrite sum_zero by (intros; rewrite row_entry_nil; ring).
      simpl; ring.
    + rewrite sum_zero by (intros; rewrite grid_at_nil; ring).
      simpl; ring.
    + rewrite sum_head; cbn [firstn add_row_times].
      rewrite IH, <- Rplus_assoc; f_equal.
      destruct (Z.eqb_spec a 0) as [->|_].
      * unfold row_entry; simpl; ring.
      * apply row_entry_multiple.
Qed.

(** total + A B, where A has k columns. *)
Fixpoint add_rows_times (A B total : grid) : grid :=
  match A with [] => total | row :: A => add_row_times (hd [] total) row B :: add_rows_times A B (tl total) end.
Definition add_product (k : nat) (A B total : grid) : grid := add_rows_times A (firstn k B) total.

(** Each entry gains that of the matrix product. *)
Lemma grid_at_product k A B j : forall total i,
  grid_at i j (add_product k A B total) = grid_at i j total + sum_to k (fun l => grid_at i l A * grid_at l j B).
Proof.
  unfold add_product.
  induction A as [|row A IH]; intros total i; cbn [add_rows_times].
  - rewrite sum_zero by (intros; rewrite grid_at_nil; ring); ring.
  - destruct i as [|i].
    + etransitivity; [apply row_entry_times|now destruct total].
    + etransitivity; [apply (IH (tl total) i)|].
      f_equal; now destruct total, i.
Qed.

(** The c columns that begin at [from], in the first r rows. *)
Definition grid_part (r from c : nat) (G : grid) : grid := map (fun row => firstn c (skipn from row)) (firstn r G).

(** It has those columns, and zeros after them. *)
Lemma grid_at_part r from c i j G : (i < r)%nat ->
  grid_at i j (grid_part r from c G) = if (j <? c)%nat then grid_at i (from + j) G else 0.
Proof.
  intros Row%Nat.ltb_lt; unfold grid_at, row_entry, grid_part.
  rewrite (nth_mapped _ []) by now rewrite skipn_nil, firstn_nil.
  rewrite !nth_firstn, nth_skipn, Row; now destruct (j <? c)%nat.
Qed.

(** A grid moved c columns to the right. *)
Definition grid_shift (c : nat) : grid -> grid := map (app (repeat 0%Z c)).

(** It has c columns of zeros, and then the grid. *)
Lemma grid_at_shift c j G : forall i, grid_at i j (grid_shift c G) = if (j <? c)%nat then 0 else grid_at i (j - c) G.
Proof.
  induction G as [|row G IH]; intro i.
  - simpl; rewrite !grid_at_nil.
    now destruct (j <? c)%nat.
  - destruct i as [|i]; [|apply IH].
    unfold grid_at, row_entry; simpl.
    destruct (Nat.ltb_spec j c) as [Padding|Moved].
    + now rewrite app_nth1, nth_repeat by now rewrite repeat_length.
    + now rewrite app_nth2, repeat_length by now rewrite repeat_length.
Qed.

(** Division rounds down by less than 1. *)
Lemma division_rounds v d : 0 <= IZR v / IZR (Zpos d) - IZR (v / Zpos d) <= 1.
Proof.
  assert (Positive : 0 < IZR (Zpos d)) by (apply IZR_lt; lia).
  destruct (Z.mod_pos_bound v (Zpos d) eq_refl) as [Low%IZR_le High%IZR_lt].
  rewrite Z.mod_eq, minus_IZR, mult_IZR in Low, High by lia.
  assert (Exact : IZR v = IZR (Zpos d) * (IZR v / IZR (Zpos d))) by (field; lra).
  split; nra.
Qed.

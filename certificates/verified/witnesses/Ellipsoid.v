(** Whether an ellipsoid holds a polytope.

    With shape = L D Lᵀ and z = L⁻¹ (x - center), the ellipsoid is Σ z_i²/d_i <= 1. The factors are only proposed:
    the test is that the matrix of that form inverts the shape. *)

From Svo Require Export Forms Proofs.

(** * Inverses *)

Definition unit_row (i : nat) := repeat zero i ++ [one].
Definition equal_rows (a b : list number) := all_zero (axpy a (neg one) b).

(** Whether P M = I. *)
Definition inverts (P M : matrix) : bool :=
  (length P =? length M)%nat &&
  forallb (fun i => (length (nth i P []) <=? length M)%nat && equal_rows (image (nth i P []) M) (unit_row i)) (seq 0 (length M)).

(** A unit row picks a coordinate. *)
Lemma dot_unit_row i : forall x, dot (unit_row i) x = x i.
Proof.
  unfold unit_row; induction i as [|i IH]; intro x; cbn [repeat app dot].
  - reals; ring.
  - rewrite IH; unfold tail; reals; ring.
Qed.

(** Equal rows are the same function. *)
Lemma equal_rows_sound a b x : equal_rows a b = true -> dot a x = dot b x.
Proof.
  intro Equal; apply dot_all_zero with (x := x) in Equal.
  reals; lra.
Qed.

(** A row reads only as many coordinates as it has entries. *)
Lemma dot_agrees c : forall x y, (forall i, (i < length c)%nat -> x i = y i) -> dot c x = dot c y.
Proof.
  induction c as [|a c IH]; intros x y Agree; cbn [dot length] in *; [easy|].
  rewrite (Agree 0%nat) by lia.
  f_equal; apply IH.
  intros i Within; apply Agree; lia.
Qed.

(** If M w = v, then P v = w. *)
Lemma inverts_sound P M w v : inverts P M = true -> (forall i, (i < length M)%nat -> times M w i = v i) ->
  forall i, (i < length M)%nat -> times P v i = w i.
Proof.
  intros [_ Rows]%andb_prop Solves i Within.
  rewrite forallb_forall in Rows.
  destruct (andb_prop _ _ (Rows i ltac:(apply in_seq; lia))) as [Short%Nat.leb_le Unit].
  rewrite <- (dot_unit_row i w), <- (equal_rows_sound _ _ w Unit), dot_image.
  apply dot_agrees.
  intros j InRow; symmetry; apply Solves; lia.
Qed.

(** Two forms are equal if their terms are. *)
Lemma form_by_terms M y z : forall P a b, length M = length P ->
  (forall i, (i < length M)%nat -> a i * times M y i = b i * times P z i) -> form M a y = form P b z.
Proof.
  induction M as [|row M IH]; intros [|other P] a b Length Terms; try easy.
  cbn [form length] in *; f_equal.
  - apply (Terms 0%nat); lia.
  - apply IH; [lia|].
    intros i Within; apply (Terms (S i)); lia.
Qed.

Definition displacement (E : ellipsoid) (x : vector) : vector := fun i => x i - vector_of (center E) i.

(** The definition in Spec.v is the usual one, for any P that is the shape's inverse. *)
Theorem in_ellipsoid_iff E P x : inverts P (shape_matrix E) = true -> inverts (shape_matrix E) P = true ->
  in_ellipsoid E x <-> form P (displacement E x) (displacement E x) <= 1.
Proof.
  intros Left Right; set (v := displacement E x); set (M := shape_matrix E) in *.
  assert (Length : length M = length P) by now apply andb_prop in Right as [Same%Nat.eqb_eq _].
  assert (Same : forall w, (forall i, (i < length M)%nat -> times M w i = v i) -> form M w w = form P v v).
  { intros w Solves; apply form_by_terms; [exact Length|].
    intros i Within.
    rewrite (Solves i Within), (inverts_sound _ _ _ _ Left Solves i Within); ring. }
  split.
  - intros (w & Solves & Inside).
    now rewrite <- (Same w Solves).
  - intro Inside.
    assert (Solves : forall i, (i < length M)%nat -> times M (times P v) i = v i).
    { rewrite Length; now apply inverts_sound. }
    exists (times P v); split; [exact Solves|].
    fold M; now rewrite (Same _ Solves).
Qed.

(** * Axes *)

(** x = center + L z, and the ellipsoid is Σ q_i z_i² <= 1. *)
Record axes := { from_axes : matrix; to_axes : matrix; curvatures : list number }.

(** A proposal for the columns of L, each with its 1/d_i. *)
Fixpoint factors (M : matrix) (pivots : list nat) : list (list number * number) :=
  match pivots with
  | [] => []
  | i :: pivots =>
      let q := quotient one (nth i (nth i M []) zero) in
      let column := map (fun row => reduced (mul q (nth i row zero))) M in
      (column, q) :: factors (map (map reduced) (plus_matrix M (neg one) (outer column (nth i M [])))) pivots
  end.

(** The matrix of Σ q_i (row_i·v)². *)
Fixpoint sum_of_squares (q : list number) (M : matrix) : matrix :=
  match q, M with a :: q, row :: M => map (map reduced) (plus_matrix (sum_of_squares q M) a (outer row row)) | _, _ => [] end.

Definition squares (q : list number) (z : vector) := dot q (fun i => z i * z i).

(** There are none unless the shape is symmetric and positive definite. *)
Definition axes_of (E : ellipsoid) : option axes :=
  let M := shape_matrix E in
  let all := factors M (seq 0 (length M)) in
  let L := map (fun i => map (fun own => nth i (fst own) zero) all) (seq 0 (length M)) in
  let A := {| from_axes := L; to_axes := near_inverse L; curvatures := map snd all |} in
  let P := sum_of_squares (curvatures A) (to_axes A) in
  check inverts P M; check inverts M P; check forallb (leb zero) (curvatures A); Some A.

Definition on_axes (E : ellipsoid) (A : axes) (x : vector) : vector := times (to_axes A) (displacement E x).

(** That matrix has that form. *)
Lemma form_sum_of_squares v q : forall M, form (sum_of_squares q M) v v = squares q (times M v).
Proof.
  induction q as [|a q IH]; intros [|row M]; try easy.
  - symmetry; apply (linear_zero _ _ (dot_linear _)).
    intro i; rewrite times_nil; ring.
  - cbn [sum_of_squares]; rewrite form_reduced, form_plus, form_outer, IH.
    unfold squares, times; cbn [dot]; unfold tail; cbn [nth]; ring.
Qed.

(** On its axes, the ellipsoid is a sum of squares with weights that are not negative. *)
Lemma axes_of_sound E A : axes_of E = Some A ->
  forallb (leb zero) (curvatures A) = true /\ forall x, in_ellipsoid E x <-> squares (curvatures A) (on_axes E A x) <= 1.
Proof.
  unfold axes_of; set (proposed := {| from_axes := _ |}); clearbody proposed; intro Axes.
  destruct (inverts _ (shape_matrix E)) eqn:Left; [|easy].
  destruct (inverts (shape_matrix E) _) eqn:Right; [|easy].
  destruct forallb eqn:Signs; [|easy].
  injection Axes as <-.
  split; [exact Signs|]; intro x.
  unfold on_axes; rewrite <- form_sum_of_squares.
  now apply in_ellipsoid_iff.
Qed.

(** A row's value at the displacement. *)
Lemma dot_displacement E c x : dot c (displacement E x) = dot c x - inner c (center E).
Proof.
  rewrite (dot_linear c 1 (-1) x (vector_of (center E))) by (intro; unfold displacement; ring).
  reals; ring.
Qed.

(** * A polytope inside *)

(** The ranges of M (x - center) over a box of x. *)
Fixpoint ranges_over (E : ellipsoid) (b : sides) (M : matrix) : option box :=
  match M with
  | [] => Some []
  | c :: M =>
      do high <- charge b c; do minus_low <- charge b (scaled (neg one) c); do rest <- ranges_over E b M;
      Some ((sub (neg minus_low) (inner c (center E)), sub high (inner c (center E))) :: rest)
  end.

(** They hold for each x in the box. *)
Lemma ranges_over_sound E b x M : inside b x -> forall ranges, ranges_over E b M = Some ranges -> within ranges (times M (displacement E x)).
Proof.
  intro Inside; induction M as [|c M IH]; cbn [ranges_over]; intros ranges Ranges; [now injection Ranges as <-|].
  destruct (charge b c) eqn:High; [|easy].
  destruct (charge b (scaled _ c)) eqn:Low; [|easy].
  destruct ranges_over as [rest|]; [|easy].
  injection Ranges as <-.
  split; [|exact (IH _ eq_refl)].
  apply (charge_sound _ _ _ _ Inside) in High, Low.
  unfold times; cbn [nth]; rewrite dot_displacement.
  reals; lra.
Qed.

(** c·x <= b as a row on z. *)
Definition row_on_axes (E : ellipsoid) (A : axes) (row : list number * number) : option (list number * number) :=
  let c := map reduced (image (fst row) (from_axes A)) in
  check equal_rows (image c (to_axes A)) (fst row); Some (c, sub (snd row) (inner (fst row) (center E))).

(** The rows on z hold if those on x do. *)
Lemma rows_on_axes_sound E A H G x : map_all (row_on_axes E A) H = Some G -> satisfies H x -> satisfies G (on_axes E A x).
Proof.
  unfold satisfies; rewrite !Forall_forall; intros Each Rows own Listed.
  destruct (map_all_from _ _ _ _ Each Listed) as (row & Own & Holds%Rows).
  unfold row_on_axes in Own; destruct equal_rows eqn:Equal; [|easy].
  injection Own as <-; cbn [fst snd].
  unfold on_axes; rewrite <- dot_image, (equal_rows_sound _ _ _ Equal), dot_displacement.
  reals; lra.
Qed.

(** Returns (c, b) with Σ q_i z_i² <= c·z + b within the box. *)
Fixpoint secant (q : list number) (b : box) : option (list number * number) :=
  match q, b with
  | [], _ => Some ([], zero)
  | a :: q, (low, high) :: b => do (c, v) <- secant q b; Some (mul a (add low high) :: c, sub v (mul a (mul low high)))
  | _, [] => None
  end.

(** Where l <= z <= u, the square z² is at most (l + u) z - l u. *)
Lemma secant_sound q : forall b z c v, forallb (leb zero) q = true -> within b z -> secant q b = Some (c, v) -> squares q z <= dot c z + v.
Proof.
  induction q as [|a q IH]; intros b z c v Signs Within Secant; cbn [secant forallb] in *.
  - injection Secant as <- <-; cbn; reals; lra.
  - destruct b as [|[low high] b]; [easy|].
    destruct (secant q b) as [[others rest]|] eqn:Rest; [|easy].
    injection Secant as <- <-.
    apply andb_prop in Signs as [Sign Signs].
    destruct Within as [Range Within].
    specialize (IH _ _ _ _ Signs Within Rest).
    change (squares (a :: q) z) with (a * (z 0%nat * z 0%nat) + squares q (tail z)).
    cbn [dot]; reals.
    assert (Gap : 0 <= a * ((z 0%nat - low) * (high - z 0%nat))) by (repeat apply Rmult_le_pos; lra).
    lra.
Qed.

(** The lower and the upper half of a box. The cut must pass through it. *)
Fixpoint cut_box (b : box) (i : nat) (v : number) : option (box * box) :=
  match b, i with
  | [], _ => None
  | (low, high) :: b, O => check negb (leb v low || leb high v); Some ((low, v) :: b, (v, high) :: b)
  | side :: b, S i => do (lower, upper) <- cut_box b i v; Some (side :: lower, side :: upper)
  end.

(** The halves cover the box. *)
Lemma cut_box_sound v b : forall i lower upper z, cut_box b i v = Some (lower, upper) -> within b z -> within lower z \/ within upper z.
Proof.
  induction b as [|[low high] b IH]; intros [|i] lower upper z Halves Within; try easy; cbn [cut_box] in Halves.
  - destruct (negb _); [|easy].
    injection Halves as <- <-; destruct Within as [Range Rest].
    destruct (Rle_dec (z 0%nat) v); [left|right]; (split; [lra|exact Rest]).
  - destruct (cut_box b i v) as [[first second]|] eqn:Inner; [|easy].
    injection Halves as <- <-; destruct Within as [Range Rest].
    destruct (IH _ _ _ _ Inner Rest); [left|right]; now split.
Qed.

(** A tree of parts of a box, depth first. *)
Inductive cover_entry := CutAt (i : nat) (v : number) | BySecant (ms : multipliers).

(** Whether Σ q_i z_i² <= 1 on the part of a box that keeps to the rows G. *)
Definition part_inside (q : list number) (G : rows) (b : box) (ms : multipliers) : option unit :=
  do (c, v) <- secant q b;
  do w <- bound [assume (blank (sides_of b) no_context) G] c (ByCombine ms ByCharge);
  check leb (add w v) one; Some tt.

(** The secant is above the squares, and the multipliers bound the secant. *)
Lemma part_inside_sound q G b ms z : part_inside q G b ms = Some tt -> forallb (leb zero) q = true -> satisfies G z -> within b z -> squares q z <= 1.
Proof.
  unfold part_inside; intros Inside Signs Rows Within.
  destruct secant as [[c v]|] eqn:Secant; [|easy].
  destruct bound as [w|] eqn:Bound; [|easy].
  destruct leb eqn:AtMostOne in Inside; [|easy].
  apply (secant_sound _ _ _ _ _ Signs Within) in Secant.
  apply (bound_sound [] (fun _ => z) _ _ 0%nat) in Bound.
  - reals; lra.
  - constructor; apply assume_holds; [|exact Rows].
    apply blank_holds; [now apply inside_sides_of|apply no_context_holds].
Qed.

(** Whether the entries deal with all the boxes that are still open, and none is left over. *)
Fixpoint parts_inside (q : list number) (G : rows) (cover : list cover_entry) (open : list box) : bool :=
  match cover, open with
  | [], [] => true
  | CutAt i v :: cover, b :: open =>
      match cut_box b i v with Some (lower, upper) => parts_inside q G cover (lower :: upper :: open) | None => false end
  | BySecant ms :: cover, b :: open => if part_inside q G b ms then parts_inside q G cover open else false
  | _, _ => false
  end.

(** A point of an open box lies in one of the tree's leaves. *)
Lemma parts_inside_sound q G z cover : forallb (leb zero) q = true -> satisfies G z ->
  forall open, parts_inside q G cover open = true -> Exists (fun b => within b z) open -> squares q z <= 1.
Proof.
  intros Signs Rows; induction cover as [|[i v|ms] cover IH]; intros [|b open] Inside InOne; try easy; cbn [parts_inside] in Inside.
  - destruct cut_box as [[lower upper]|] eqn:Halves; [|easy].
    apply (IH _ Inside).
    apply Exists_cons in InOne as [Here|Later]; [|auto].
    destruct (cut_box_sound _ _ _ _ _ _ Halves Here); auto.
  - destruct part_inside as [[]|] eqn:Part; [|easy].
    apply Exists_cons in InOne as [Here|Later].
    + exact (part_inside_sound _ _ _ _ _ Part Signs Rows Here).
    + exact (IH _ Inside Later).
Qed.

(** The rows must include a box. *)
Definition holds_polytope (E : ellipsoid) (H : rows) (cover : list cover_entry) : option unit :=
  do A <- axes_of E;
  do G <- map_all (row_on_axes E A) H;
  do b <- ranges_over E (known (fold_left state_fact H (blank (unknown (length (center E))) no_context))) (to_axes A);
  check parts_inside (curvatures A) G cover [b]; Some tt.

(** Every state that keeps to the rows is in the ellipsoid. *)
Theorem holds_polytope_sound E H cover x : holds_polytope E H cover = Some tt -> satisfies H x -> in_ellipsoid E x.
Proof.
  unfold holds_polytope; intros Holds Rows.
  destruct axes_of as [A|] eqn:Axes; [|easy].
  destruct map_all as [G|] eqn:OnAxes; [|easy].
  destruct ranges_over as [b|] eqn:Ranges; [|easy].
  destruct parts_inside eqn:Parts; [|easy].
  destruct (axes_of_sound _ _ Axes) as [Signs ->].
  apply (parts_inside_sound _ _ _ _ Signs (rows_on_axes_sound _ _ _ _ _ OnAxes Rows) _ Parts).
  apply Exists_cons_hd.
  refine (ranges_over_sound _ _ _ _ _ _ Ranges).
  apply (stated_rows_hold _ _ _ Rows).
Qed.

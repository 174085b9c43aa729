(** The joint state (x, θ), where θ holds the parameters that a region does not fix; and boxes of it. *)

From Svo Require Export Output.

(** The first n coordinates of x, and then y. *)
Fixpoint joined (n : nat) (x y : vector) : vector :=
  match n with
  | O => y
  | S n => fun i => match i with O => x 0%nat | S i => joined n (tail x) y i end
  end.

(** Below n, the coordinates are those of x. *)
Lemma joined_left n : forall x y i, (i < n)%nat -> joined n x y i = x i.
Proof.
  induction n as [|n IH]; intros x y [|i] Less; try easy.
  apply (IH (tail x)); lia.
Qed.

(** From n on, they are those of y. *)
Lemma joined_right n : forall x y i, (n <= i)%nat -> joined n x y i = y (i - n)%nat.
Proof.
  induction n as [|n IH]; intros x y i Beyond.
  - now rewrite Nat.sub_0_r.
  - destruct i as [|i]; [easy|].
    apply IH; lia.
Qed.

(** The first coordinate is dropped from x. *)
Lemma tail_joined n x y : tail (joined (S n) x y) = joined n (tail x) y.
Proof. reflexivity. Qed.

(** A row acts on x with its first n entries, and on y with the others. *)
Lemma dot_joined n : forall c x y, dot c (joined n x y) = dot (firstn n c) x + dot (skipn n c) y.
Proof.
  induction n as [|n IH]; intros c x y; [simpl; ring|].
  destruct c as [|a c]; [simpl; ring|].
  cbn [dot firstn skipn]; rewrite tail_joined, IH; simpl; ring.
Qed.

(** So does a row that is given in those two parts. *)
Lemma dot_app a b n x y : length a = n -> dot (a ++ b) (joined n x y) = dot a x + dot b y.
Proof.
  intros <-.
  rewrite dot_joined, firstn_app, skipn_app, firstn_all, skipn_all, Nat.sub_diag.
  simpl; now rewrite app_nil_r.
Qed.

(** Points of two boxes join to a point of their product. *)
Lemma within_app a b y : forall x, within a x -> within b y -> within (a ++ b) (joined (length a) x y).
Proof.
  induction a as [|[low high] a IH]; intros x Left Right; [exact Right|].
  split; [apply Left|apply IH; [apply Left|exact Right]].
Qed.

(** And a point of a product parts into points of the two boxes. *)
Lemma within_joined n y : forall b x, within b (joined n x y) -> within (firstn n b) x /\ within (skipn n b) y.
Proof.
  induction n as [|n IH]; intros b x Within; [now split|].
  destruct b as [|[low high] b]; [now split|].
  destruct Within as [First Others]; rewrite tail_joined in Others.
  apply IH in Others; simpl; tauto.
Qed.

(** Bounds on magnitudes join in the same way. *)
Lemma bounded_app a b y : forall x, bounded a x -> bounded b y -> bounded (a ++ b) (joined (length a) x y).
Proof.
  induction a as [|size a IH]; intros x Left Right; [exact Right|].
  apply bounded_cons in Left as [First Others].
  apply bounded_cons; split; [exact First|now apply IH].
Qed.

(** A row about x alone is one about (x, θ). The reader lets no longer row through. *)
Definition on_states (n : nat) (row : list number * number) := if (length (fst row) <=? n)%nat then row else trivial.

(** x satisfies the row. *)
Definition is_true (row : list number * number) (x : vector) := dot (fst row) x <= value (snd row).

(** Every x satisfies 0 <= 0. *)
Lemma trivial_is_true x : is_true trivial x.
Proof. unfold is_true; simpl; reals; lra. Qed.

(** A row that is true of x is true of (x, θ). *)
Lemma on_states_sound n row x y : is_true row x -> is_true (on_states n row) (joined n x y).
Proof.
  unfold on_states; intro Row.
  destruct (Nat.leb_spec (length (fst row)) n) as [Short|_].
  - unfold is_true in *.
    rewrite dot_joined, firstn_all2, skipn_all2 by exact Short.
    simpl; lra.
  - apply trivial_is_true.
Qed.

(** So is a list of rows. *)
Lemma all_on_states n H x y : satisfies H x -> satisfies (map (on_states n) H) (joined n x y).
Proof.
  intro Rows.
  apply Forall_map, Forall_impl with (2 := Rows).
  intro row; apply on_states_sound.
Qed.

(** * Boxes *)

(** The box, if no side is missing. *)
Definition complete (b : sides) : option box :=
  map_all (fun s => do low <- fst s; do high <- snd s; Some (low, high)) b.

(** It holds whatever is inside the sides. *)
Lemma complete_sound b : forall x whole, inside b x -> complete b = Some whole -> within whole x.
Proof.
  unfold complete; induction b as [|[low high] b IH]; simpl; intros x whole Inside Complete.
  - now injection Complete as <-.
  - destruct low as [low|], high as [high|]; try easy.
    destruct map_all as [others|]; [|easy].
    injection Complete as <-.
    apply inside_cons in Inside as [[Low High] Others].
    simpl; auto.
Qed.

(** The largest magnitude of each coordinate in a box. *)
Definition sizes_in (b : box) := map (fun s => max (abs (fst s)) (abs (snd s))) b.

(** They bound every point of it. *)
Lemma sizes_in_sound b : forall x, within b x -> bounded (sizes_in b) x.
Proof.
  induction b as [|[low high] b IH]; intros x Within; [now intros [|i]|].
  destruct Within as [First Others].
  apply bounded_cons; split.
  - simpl; reals; now apply RmaxAbs.
  - exact (IH _ Others).
Qed.

(** The normal of a side of a box: x_i if it is the upper one, and otherwise -x_i. *)
Definition side_normal (i : nat) (upper : bool) := repeat zero i ++ [if upper then one else neg one].

(** It picks out that coordinate, with that sign. *)
Lemma dot_side_normal i upper : forall x, dot (side_normal i upper) x = if upper then x i else - x i.
Proof.
  unfold side_normal; induction i as [|i IH]; intro x; simpl.
  - destruct upper; reals; ring.
  - rewrite IH; unfold tail.
    destruct upper; reals; ring.
Qed.

(** The sides of a box as rows, upper before lower. Its first coordinate is number [first]. *)
Fixpoint side_rows (first : nat) (b : box) : rows :=
  match b with
  | [] => []
  | (low, high) :: b =>
      (side_normal first true, high) :: (side_normal first false, neg low) :: side_rows (S first) b
  end.

(** The rows are true of x if its coordinates from [first] on are in the box. *)
Lemma side_rows_sound b x :
  forall first y, within b y -> (forall i, x (first + i)%nat = y i) -> satisfies (side_rows first b) x.
Proof.
  induction b as [|[low high] b IH]; intros first y Within Same; [constructor|].
  destruct Within as [Range Others].
  rewrite <- Same, Nat.add_0_r in Range.
  constructor; [|constructor]; cbn [fst snd].
  - rewrite dot_side_normal; lra.
  - rewrite dot_side_normal, value_neg; lra.
  - apply (IH _ _ Others); intro i.
    unfold tail; rewrite <- Same.
    f_equal; lia.
Qed.

(** The part of a box on which a side is at most v. *)
Fixpoint tightened (b : box) (i : nat) (upper : bool) (v : number) : box :=
  match b, i with
  | [], _ => []
  | range :: b, S i => range :: tightened b i upper v
  | (low, high) :: b, O => (if upper then (low, min high v) else (max low (neg v), high)) :: b
  end.

(** A point of the box that keeps to the new side is in that part. *)
Lemma tightened_sound b (upper : bool) (v : number) : forall i x,
  within b x -> (if upper then x i else - x i) <= v -> within (tightened b i upper v) x.
Proof.
  induction b as [|[low high] b IH]; intros i x Within Side; [easy|].
  destruct Within as [Range Others], i as [|i].
  - destruct upper; (split; [reals|exact Others]).
    + split; [|apply Rmin_glb]; lra.
    + split; [apply Rmax_lub|]; lra.
  - split; [exact Range|now apply IH].
Qed.

(** The least box around two boxes. *)
Definition box_around := pairwise (fun a b : number * number => (min (fst a) (fst b), max (snd a) (snd b))).

(** The box around two boxes holds each. *)
Lemma box_around_sound a : forall b x, within a x \/ within b x -> within (box_around a b) x.
Proof.
  induction a as [|[low high] a IH]; intros [|[from to] b] x Within; try easy.
  split.
  - cbn [fst snd]; reals.
    destruct Within as [[[Low High] _]|[[Low High] _]].
    + exact (conj (Rle_trans _ _ _ (Rmin_l _ _) Low) (Rle_trans _ _ _ High (Rmax_l _ _))).
    + exact (conj (Rle_trans _ _ _ (Rmin_r _ _) Low) (Rle_trans _ _ _ High (Rmax_r _ _))).
  - apply IH.
    destruct Within as [[_ Others]|[_ Others]]; auto.
Qed.

(** The least box around several. *)
Definition around_all (boxes : list box) : box := fold_right box_around (hd [] boxes) boxes.

(** It holds each of them. *)
Lemma around_all_sound boxes b x : In b boxes -> within b x -> within (around_all boxes) x.
Proof.
  unfold around_all; generalize (hd [] boxes); intros first Listed Within.
  induction boxes as [|other boxes IH]; [easy|].
  apply box_around_sound; destruct Listed as [->|Later]; auto.
Qed.

(** * The parameters that a region does not fix *)

(** A parameter is fixed if its range is a single value. *)
Definition is_fixed (range : number * number) := eqb (fst range) (snd range).

(** The entries of a list, one for each parameter, that belong to θ. *)
Fixpoint moving {A} (whole : box) (l : list A) : list A :=
  match whole, l with
  | range :: whole, a :: l => if is_fixed range then moving whole l else a :: moving whole l
  | _, _ => []
  end.

(** θ: the coordinates of p that the box [whole] does not fix. *)
Fixpoint theta (whole : box) (p : vector) : vector :=
  match whole with
  | [] => fun _ => 0
  | range :: whole => if is_fixed range then theta whole (tail p) else joined 1 p (theta whole (tail p))
  end.

(** If p is in a box, θ is in the ranges of it that belong to θ. *)
Lemma moving_within whole : forall b p, within b p -> within (moving whole b) (theta whole p).
Proof.
  induction whole as [|range whole IH]; intros [|[low high] b] p Within; try easy.
  destruct Within as [Range Others%IH].
  cbn [moving theta]; destruct is_fixed.
  - exact Others.
  - now split.
Qed.

(** M, with the share of the fixed parameters added. *)
Fixpoint with_fixed (whole : box) (M : affine) (Ms : list affine) : option affine :=
  match Ms, whole with
  | [], _ => Some M
  | N :: Ms, range :: whole => with_fixed whole (if is_fixed range then plus_affine M (fst range) N else M) Ms
  | _, [] => None
  end.

(** A family in p is thus one in θ alone. *)
Lemma with_fixed_sound x u d i Ms : forall whole M M' p, within whole p -> with_fixed whole M Ms = Some M' ->
  apply M x u d i + weighted Ms p x u d i = apply M' x u d i + weighted (moving whole Ms) (theta whole p) x u d i.
Proof.
  induction Ms as [|N Ms IH]; intros whole M M' p Within Result.
  - destruct whole; now injection Result as <-.
  - destruct whole as [|[low high] whole]; [easy|].
    destruct Within as [Range Others].
    apply (IH _ _ _ _ Others) in Result.
    cbn [moving theta]; destruct (is_fixed (low, high)) eqn:Fixed.
    + apply eqb_true in Fixed.
      rewrite apply_plus_affine in Result.
      cbn [fst snd weighted] in *.
      replace (p 0%nat) with (value low) by lra.
      lra.
    + cbn [weighted]; rewrite tail_joined; simpl; lra.
Qed.

(** The part of a box of parameters in which θ is within [cut]. A range that has no such part stays as it is. *)
Fixpoint narrowed (whole b cut : box) : box :=
  match whole, b, cut with
  | range :: whole, (low, high) :: b, (from, to) :: rest =>
      if is_fixed range then (low, high) :: narrowed whole b cut
      else (if leb (max low from) (min high to) then (max low from, min high to) else (low, high))
           :: narrowed whole b rest
  | _, _, _ => b
  end.

(** No p is lost whose θ is within the cut. *)
Lemma narrowed_sound whole :
  forall b cut p, within b p -> within cut (theta whole p) -> within (narrowed whole b cut) p.
Proof.
  induction whole as [|range whole IH]; intros [|[low high] b] [|[from to] rest] p Within Cut; try exact Within.
  destruct Within as [Range Others].
  cbn [narrowed theta] in *; destruct is_fixed.
  - split; [exact Range|now apply IH].
  - destruct Cut as [Own Rest]; simpl in Own.
    destruct leb.
    + split; [|now apply IH].
      reals; split; [apply Rmax_lub|apply Rmin_glb]; lra.
    + split; [exact Range|now apply IH].
Qed.

(** Points whose hull holds the features φ(p) for every p in a box:
    the ratios N_α / D_α of the Bernstein control points. *)

From Svo Require Export Bernstein.

(** The exponents of all terms of the divisor and the numerators. *)
Definition monomials_of (f : ratios) : list (list nat) := map fst (concat (divisor f :: numerators f)).

(** No linear function is larger at v than at all the points. *)
Definition spans_point (points : list (list number)) (v : vector) :=
  forall c : list R, exists point, In point points /\
    sum_over (seq 0 (length c)) (fun i => nth i c 0 * v i)
    <= sum_over (seq 0 (length c)) (fun i => nth i c 0 * vector_of point i).

(** The features N_i(p) / D(p). *)
Definition ratios_at (f : ratios) (p : vector) : vector :=
  fun i => polynomial_at (nth i (numerators f) []) p / polynomial_at (divisor f) p.

(** The points, if the D_α all have the sign of [sign]. *)
Definition signed_points (f : ratios) (all : list (list nat -> number)) (sign : number) : option (list (list number)) :=
  check forallb (fun control => negb (leb (mul sign (with_monomials control (divisor f))) zero)) all;
  map_all (fun control => ratio_values f (with_monomials control)) all.

(** A common factor leaves a sum. *)
Lemma sum_over_factor {A} (l : list A) a f : sum_over l (fun i => a * f i) = a * sum_over l f.
Proof. induction l as [|i l IH]; simpl; rewrite ?IH; ring. Qed.

(** A sum over a mapped list. *)
Lemma sum_over_map {A B} (g : A -> B) l f : sum_over (map g l) f = sum_over l (fun a => f (g a)).
Proof. induction l as [|a l IH]; simpl; now rewrite ?IH. Qed.

(** Either some entry of a list reaches a level, or all are below it. *)
Lemma reaches_or_below {A} (l : list A) (f : A -> R) t : (exists a, In a l /\ t <= f a) \/ forall a, In a l -> f a < t.
Proof.
  induction l as [|a l [(b & Listed & Reaches)|Below]].
  - now right.
  - left; exists b; split; [now right|exact Reaches].
  - destruct (Rle_dec t (f a)) as [Reaches|Short].
    + left; exists a; split; [now left|exact Reaches].
    + right; intros b [<-|Listed%Below]; lra.
Qed.

(** If c·N_α / D_α < t at every control point, then ±(t D - c·N) is positive on the box. So t is not c·N(p) / D(p). *)
Lemma signed_points_sound f b sign points p : signed_points f (box_controls (monomials_of f) b) sign = Some points ->
  (forall powers, In powers (monomials_of f) -> length powers = length b) -> within b p ->
  spans_point points (ratios_at f p).
Proof.
  unfold signed_points; intros Points Lengths Within c.
  destruct forallb eqn:Signs; [|easy].
  rewrite forallb_forall in Signs.
  set (indices := seq 0 (length c)).
  set (t := sum_over indices (fun i => nth i c 0 * ratios_at f p i)).
  destruct (reaches_or_below points (fun point => sum_over indices (fun i => nth i c 0 * vector_of point i)) t)
    as [Found|Below]; [exact Found|exfalso].
  (* a (t D - c·N), as a combination of polynomials. At a point or a control point it is a D (t - c·N / D). *)
  set (parts a := (a * t, divisor f) :: map (fun i => (- a * nth i c 0, nth i (numerators f) [])) indices).
  assert (Combined : forall a (at_point : polynomial -> R), at_point (divisor f) <> 0 ->
    sum_over (parts a) (fun part => fst part * at_point (snd part))
    = a * at_point (divisor f)
      * (t - sum_over indices (fun i => nth i c 0 * (at_point (nth i (numerators f) []) / at_point (divisor f))))).
  { intros a at_point Nonzero; unfold parts; cbn [sum_over fst snd].
    rewrite sum_over_map; cbn [fst snd].
    rewrite Rmult_minus_distr_l; unfold Rminus.
    rewrite Ropp_mult_distr_l, <- sum_over_factor.
    f_equal; [ring|].
    apply sum_over_ext; intros i _; now field. }
  assert (Known : forall P term, In P (divisor f :: numerators f) -> In term P ->
                    In (fst term) (monomials_of f) /\ length (fst term) = length b).
  { intros P term InAll InOwn.
    assert (Listed : In (fst term) (monomials_of f)) by (apply in_map, in_concat; eauto).
    auto. }
  (* The divisor has its control points' sign at p. *)
  assert (Bottom : 0 < sum_over [(value sign, divisor f)] (fun part => fst part * polynomial_at (snd part) p)).
  { apply (combination_positive _ (monomials_of f) b _ Within).
    - intros part term [<-|[]]; apply Known; now left.
    - intros control Sign%Signs%negb_true_iff%leb_false; simpl.
      rewrite value_mul, value_zero in Sign; lra. }
  (* So has t D - c·N. *)
  assert (Gap : 0 < sum_over (parts sign) (fun part => fst part * polynomial_at (snd part) p)).
  { apply (combination_positive _ (monomials_of f) b _ Within).
    - intros part term [<-|(i & <- & _)%in_map_iff]; cbn [snd].
      + apply Known; now left.
      + destruct (nth_in_or_default i (numerators f) []) as [Own| ->]; [|easy].
        apply Known; now right.
    - intros control Listed.
      destruct (map_all_in _ _ _ _ Points Listed) as (point & Point & Less%Below).
      apply Signs, negb_true_iff, leb_false in Listed as Sign.
      rewrite value_mul, value_zero in Sign.
      rewrite (Combined _ (fun P => with_monomials control P)) by nra.
      apply Rmult_lt_0_compat; [exact Sign|apply Rlt_Rminus].
      erewrite sum_over_ext; [exact Less|].
      intros i _; cbn beta.
      now rewrite (ratio_values_spec f (with_monomials control) _ i value_zero Point). }
  (* But that is 0 at p, by the choice of t. *)
  simpl in Bottom.
  rewrite (Combined _ (fun P => polynomial_at P p)) in Gap by nra.
  change (0 < sign * polynomial_at (divisor f) p * (t - t)) in Gap; lra.
Qed.

(** The halves of a box across an axis. *)
Fixpoint box_halves (b : box) (axis : nat) : box * box :=
  match b, axis with
  | [], _ => ([], [])
  | (low, high) :: b, O => let middle := mul half (add low high) in ((low, middle) :: b, (middle, high) :: b)
  | range :: b, S axis => let (lower, upper) := box_halves b axis in (range :: lower, range :: upper)
  end.

(** They cover it. *)
Lemma halved_sound b : forall axis p, within b p ->
  within (fst (box_halves b axis)) p \/ within (snd (box_halves b axis)) p.
Proof.
  induction b as [|[low high] b IH]; intros axis p Within; [now left|].
  destruct Within as [Range Others], axis as [|axis]; cbn [box_halves].
  - destruct (Rle_dec (p 0%nat) (mul half (add low high))) as [Lower|Upper].
    + left; split; [lra|exact Others].
    + right; split; [lra|exact Others].
  - destruct (IH axis _ Others) as [Lower|Upper], (box_halves b axis) as [lower upper].
    + left; now split.
    + right; now split.
Qed.

(** If the D_α differ in sign, the box is halved across the [axes] in turn, so many [more] times at most. *)
Fixpoint ratio_points (f : ratios) (more : nat) (axes : list nat) (b : box) : option (list (list number)) :=
  check forallb (fun powers => length powers =? length b)%nat (monomials_of f);
  let all := box_controls (monomials_of f) b in
  let sign := if forallb (fun control => negative (with_monomials control (divisor f))) all then neg one else one in
  match signed_points f all sign, more, axes with
  | Some points, _, _ => Some points
  | None, S more, axis :: others =>
      do lower <- ratio_points f more (others ++ [axis]) (fst (box_halves b axis));
      do upper <- ratio_points f more (others ++ [axis]) (snd (box_halves b axis));
      Some (lower ++ upper)
  | None, _, _ => None
  end.

(** The points of the part that holds p span φ(p). *)
Lemma ratio_points_sound f p more : forall axes b points, ratio_points f more axes b = Some points -> within b p ->
  spans_point points (ratios_at f p).
Proof.
  (* Where the signs agree, the box is not halved. *)
  assert (Whole : forall b sign points, forallb (fun powers => length powers =? length b)%nat (monomials_of f) = true ->
            signed_points f (box_controls (monomials_of f) b) sign = Some points -> within b p ->
            spans_point points (ratios_at f p)).
  { intros b sign points Lengths Signed.
    rewrite forallb_forall in Lengths.
    apply (signed_points_sound _ _ _ _ _ Signed).
    now intros powers Own%Lengths%Nat.eqb_eq. }
  induction more as [|more IH]; intros axes b points Points Within; cbn [ratio_points] in Points.
  - destruct (forallb _ (monomials_of f)) eqn:Lengths in Points; [|easy].
    destruct signed_points as [own|] eqn:Signed in Points; [|easy].
    injection Points as <-; exact (Whole _ _ _ Lengths Signed Within).
  - destruct (forallb _ (monomials_of f)) eqn:Lengths in Points; [|easy].
    destruct signed_points as [own|] eqn:Signed in Points.
    { injection Points as <-; exact (Whole _ _ _ Lengths Signed Within). }
    destruct axes as [|axis others]; [easy|].
    destruct (ratio_points _ _ _ (fst _)) as [lower|] eqn:Lower; [|easy].
    destruct (ratio_points _ _ _ (snd _)) as [upper|] eqn:Upper; [|easy].
    injection Points as <-; intro c.
    destruct (halved_sound _ axis _ Within) as [InLower|InUpper].
    + destruct (IH _ _ _ Lower InLower c) as (point & Listed & Larger).
      exists point; rewrite in_app_iff; auto.
    + destruct (IH _ _ _ Upper InUpper c) as (point & Listed & Larger).
      exists point; rewrite in_app_iff; auto.
Qed.

(** The axes are the parameters that the box does not fix, and that the divisor has. *)
Definition feature_hull (f : ratios) (b : box) : option (list (list number)) :=
  let moves r := match nth_error b r with Some (low, high) => negb (eqb low high) | None => false end in
  let divides r := existsb (fun term => (0 <? nth r (fst term) 0)%nat) (divisor f) in
  ratio_points f 24 (filter (fun r => moves r && divides r) (seq 0 (length b))) b.

(** M + Σ φ_i Ms_i *)
Fixpoint at_point (M : affine) (Ms : list affine) (p : list number) : affine :=
  match Ms with [] => M | N :: Ms => at_point (plus_affine M (hd zero p) N) Ms (tl p) end.

(** A weighted sum depends only on the weights' coordinates. *)
Lemma weighted_ext Ms x u d i : forall p q, (forall j, p j = q j) -> weighted Ms p x u d i = weighted Ms q x u d i.
Proof.
  induction Ms as [|M Ms IH]; intros p q Same; [easy|].
  simpl; rewrite Same; f_equal.
  apply IH; intro; apply Same.
Qed.

(** The matrices at a point are the family's there. *)
Lemma at_point_sound x u d i Ms : forall M p,
  apply (at_point M Ms p) x u d i = apply M x u d i + weighted Ms (vector_of p) x u d i.
Proof.
  induction Ms as [|N Ms IH]; intros M p; cbn [at_point weighted]; [ring|].
  rewrite IH, apply_plus_affine, vector_of_head.
  rewrite (weighted_ext _ _ _ _ _ (tail (vector_of p)) _ (vector_of_tail p)); ring.
Qed.

(** A linear function of a weighted sum is linear in the weights. *)
Lemma linear_weighted g x u d Ms : linear g -> forall p, let c := map (fun M => g (apply M x u d)) Ms in
  g (weighted Ms p x u d) = sum_over (seq 0 (length c)) (fun i => nth i c 0 * p i).
Proof.
  intro Linear.
  induction Ms as [|M Ms IH]; intro p; [now apply linear_zero|].
  rewrite (Linear (p 0%nat) 1 (apply M x u d) (weighted Ms (tail p) x u d)) by (intro; simpl; ring).
  rewrite IH; cbn [map length seq sum_over].
  rewrite <- seq_shift, sum_over_map.
  unfold tail; simpl; ring.
Qed.

(** So no linear function of the matrices' image is larger at φ(p) than at all the hull's points. *)
Theorem feature_hull_sound f b points p F g x u d : feature_hull f b = Some points -> within b p -> linear g ->
  exists point, In point points /\
    g (apply_at F (ratios_at f p) x u d) <= g (apply (at_point (fixed F) (slopes F) point) x u d).
Proof.
  unfold feature_hull; generalize 24%nat; intros halvings Points Within Linear.
  destruct (ratio_points_sound _ _ _ _ _ _ Points Within (map (fun M => g (apply M x u d)) (slopes F)))
    as (point & Listed & Larger).
  exists point; split; [exact Listed|].
  rewrite <- !linear_weighted in Larger by exact Linear.
  rewrite (linear_sum g _ _ (apply_at F _ x u d) Linear (fun _ => eq_refl)).
  rewrite (linear_sum g _ _ _ Linear (fun i => at_point_sound x u d i (slopes F) (fixed F) point)); lra.
Qed.

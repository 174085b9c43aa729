(** An expansion's monomials over a piece of its box: each is near a mean of its Bernstein control points there,
    with one set of weights for all of them. *)

From Svo Require Export FlatMatrices Expansion.

(** g is a mean of the functions f a, for a in a list. *)
Inductive mean_of {A I} (l : list A) (f : A -> I -> R) : (I -> R) -> Prop :=
| mean_one a g : In a l -> (forall i, g i = f a i) -> mean_of l f g
| mean_two g h t z : mean_of l f g -> mean_of l f h -> 0 <= t <= 1 -> (forall i, z i = t * g i + (1 - t) * h i) ->
    mean_of l f z.

(** A function that equals a mean is one. *)
Lemma mean_ext {A I} l (f : A -> I -> R) g h : mean_of l f g -> (forall i, h i = g i) -> mean_of l f h.
Proof.
  intros Mean Same.
  apply (mean_two l f g g 1 h Mean Mean); [lra|].
  intro i; rewrite Same; ring.
Qed.

(** A map that keeps means, and takes each of the functions to a mean of some others, takes every mean to one. *)
Lemma mean_map {A B I J} l (f : A -> I -> R) m (f' : B -> J -> R) (L : (I -> R) -> J -> R) g : mean_of l f g ->
  (forall t g h z, (forall i, z i = t * g i + (1 - t) * h i) -> forall j, L z j = t * L g j + (1 - t) * L h j) ->
  (forall a, In a l -> mean_of m f' (L (f a))) -> mean_of m f' (L g).
Proof.
  intros Mean Affine Each.
  induction Mean as [a g Listed Same|g h t z _ First _ Second Share Mix].
  - replace g with (f a) by now extensionality i.
    now apply Each.
  - apply (mean_two _ _ _ _ t _ First Second Share), Affine, Mix.
Qed.

(** * One variable *)

(** The coefficients of (a + b x) times a polynomial in x. *)
Definition times_linear (a b : number) (c : list number) : list number := axpy (axpy [] a c) b (zero :: c).
Definition times_factor (b : R) (c : vector) : vector := fun k => c k + b * prefixed 0 c k.

(** For a = 1 the list and the vector agree. *)
Lemma vector_times_linear b c : vector_of (times_linear one b c) = times_factor b (vector_of c).
Proof.
  extensionality k; unfold times_linear, times_factor.
  rewrite !vector_axpy, vector_of_nil, value_one.
  destruct k as [|k].
  - change (vector_of (zero :: c) 0%nat) with (value zero).
    rewrite value_zero; simpl; ring.
  - change (vector_of (zero :: c) (S k)) with (vector_of c k).
    simpl; ring.
Qed.

(** The coefficients of (1 + x)^i (1 - x)^j: the sums of the products of k out of i times 1 and j times -1. *)
Definition signed_sums (i j : nat) : list number :=
  Nat.iter i (times_linear one one) (Nat.iter j (times_linear one (neg one)) [one]).

(** Those of (1 + ε x)^d are a mean of them, as each factor is a mean of 1 + x and 1 - x. *)
Lemma signed_sums_mean eps d : Rabs eps <= 1 ->
  mean_of (seq 0 (S d)) (fun i => vector_of (signed_sums i (d - i))) (fun k => vector_of (signed_sums d 0) k * eps ^ k).
Proof.
  intros Small%abs_le_iff.
  assert (Plus : forall i j, vector_of (signed_sums (S i) j) = times_factor 1 (vector_of (signed_sums i j))).
  { intros i j; rewrite <- value_one; apply vector_times_linear. }
  assert (Minus : forall i j, vector_of (signed_sums i (S j)) = times_factor (- (1)) (vector_of (signed_sums i j))).
  { induction i as [|i IH]; intro j.
    - rewrite <- value_one, <- value_neg; apply vector_times_linear.
    - (* The factors 1 + x and 1 - x commute. *)
      rewrite !Plus, IH.
      extensionality k; unfold times_factor.
      destruct k; simpl; ring. }
  induction d as [|d IH].
  - apply mean_one with 0%nat; [now left|].
    intros [|[|k]]; cbn; ring.
  - apply mean_ext with (times_factor eps (fun k => vector_of (signed_sums d 0) k * eps ^ k)).
    + apply (mean_map _ _ _ _ (times_factor eps) _ IH).
      * intros t g h z Mix [|k]; unfold times_factor; simpl; rewrite !Mix; ring.
      * (* 1 + ε x has the share (1 + ε) / 2 of 1 + x, and the rest of 1 - x. *)
        intros i Listed%in_seq.
        apply (mean_two _ _ (vector_of (signed_sums (S i) (d - i))) (vector_of (signed_sums i (S (d - i))))
                        ((1 + eps) / 2)).
        -- apply mean_one with (S i); [apply in_seq; lia|reflexivity].
        -- apply mean_one with i; [apply in_seq; lia|].
           now rewrite Nat.sub_succ_l by lia.
        -- lra.
        -- intro k; rewrite Plus, Minus.
           unfold times_factor; lra.
    + intro k; rewrite Plus; unfold times_factor.
      destruct k; simpl; ring.
Qed.

(** Σ c_k f(k) *)
Fixpoint weigh (c : list number) (f : nat -> number) : number :=
  match c with [] => zero | a :: c => add (mul a (f 0%nat)) (weigh c (fun k => f (S k))) end.

(** It is the dot product. *)
Lemma value_weigh c : forall f, value (weigh c f) = dot c (fun k => f k).
Proof. induction c as [|a c IH]; intro f; simpl; reals; now rewrite ?IH. Qed.

(** The function f, with its values up to [top] computed once. *)
Definition table_of {A} (top : nat) (f : nat -> A) : list A := map f (seq 0 (S top)).
Definition look_up {A} (table : list A) (f : nat -> A) (e : nat) : A :=
  match nth_error table e with Some v => v | None => f e end.

(** The table changes no value. *)
Lemma look_up_table {A} top (f : nat -> A) e : look_up (table_of top f) f e = f e.
Proof.
  unfold look_up, table_of.
  destruct nth_error as [v|] eqn:Found; [|reflexivity].
  rewrite <- (nth_error_nth _ _ v Found).
  apply nth_table.
  rewrite <- (seq_length (S top) 0), <- (map_length f).
  apply nth_error_Some; congruence.
Qed.

(** The control points of the powers of one δ_r, and what each power loses. *)
Record axis := { axis_points : list (nat -> number); axis_loss : nat -> number }.

(** Each power of x is within its loss of one and the same mean of the control points. *)
Definition axis_holds (A : axis) (x : R) : Prop :=
  exists g, mean_of (axis_points A) (fun control e => value (control e)) g /\
    forall e, Rabs (g e) <= 1 /\ Rabs (x ^ e - g e) <= axis_loss A e.

(** Beyond the degree d, an even power of ε is taken as 1/2 ± 1/2, and an odd one as 0 ± 1. *)
Definition power_middle (k : nat) : number := if Nat.even k then half else zero.
Definition power_loss (d k : nat) : number := if (k <=? d)%nat then zero else sub one (power_middle k).

(** No power of ε exceeds 1. *)
Local Lemma power_size eps k : Rabs eps <= 1 -> Rabs (eps ^ k) <= 1.
Proof.
  intro Small.
  rewrite <- RPow_abs, <- (pow1 k).
  apply pow_incr; split; [apply Rabs_pos|exact Small].
Qed.

(** So each is that near its middle, as an even one is not negative. *)
Lemma power_near eps k : Rabs eps <= 1 ->
  Rabs (power_middle k) <= 1 /\ Rabs (eps ^ k - power_middle k) <= 1 - power_middle k.
Proof.
  intros Power%(power_size eps k)%abs_le_iff.
  unfold power_middle; rewrite !abs_le_iff.
  destruct (Nat.even k) eqn:Even.
  - apply Nat.even_spec in Even as [j ->].
    pose proof (pow_le _ j (pow2_ge_0 eps)) as Sign.
    rewrite <- pow_mult in Sign.
    rewrite value_half; lra.
  - rewrite value_zero; lra.
Qed.

(** For δ = c + h ε, in the degree d. Powers up to [top] are tabulated. *)
Definition axis_of (c h : number) (d top : nat) : option axis :=
  check leb (add (abs c) (abs h)) one;
  do shares <- map_all (fun k => reciprocal (nth k (signed_sums d 0) zero)) (seq 0 (S d));
  let expanded e := Nat.iter e (fun own => map reduced (times_linear c h own)) [one] in
  let powers := table_of top expanded in
  let tabulated (f : list number -> number) :=
    let at_power e := reduced (f (look_up powers expanded e)) in
    let table := table_of top at_power in look_up table at_power in
  let control i :=
    let sums := signed_sums i (d - i) in
    tabulated (fun own =>
      weigh own (fun k => if (k <=? d)%nat then mul (nth k sums zero) (nth k shares zero) else power_middle k)) in
  Some {| axis_points := map control (seq 0 (S d));
          axis_loss := tabulated (fun own => weigh (map abs own) (power_loss d)) |}.

(** |c·v| <= |c|·b if |v| <= b. *)
Lemma dot_within c : forall v b, (forall k, Rabs (v k) <= b k) -> Rabs (dot c v) <= dot (map abs c) b.
Proof.
  induction c as [|a c IH]; intros v b Small; simpl.
  - rewrite Rabs_R0; lra.
  - apply abs_plus_le.
    + apply abs_mult_le; [rewrite value_abs; lra|apply Small].
    + apply IH; intro k; apply Small.
Qed.

(** Expand (c + h ε)^e in powers of ε. Those up to d are a mean of control points, and the others make the loss. *)
Theorem axis_of_sound c h d top A eps : axis_of c h d top = Some A -> Rabs eps <= 1 ->
  Rabs (c + h * eps) <= 1 /\ axis_holds A (c + h * eps).
Proof.
  unfold axis_of.
  destruct leb eqn:Inside; [|discriminate].
  apply leb_true in Inside; reals.
  destruct map_all as [shares|] eqn:Shares; [|discriminate].
  pose (expanded := fun e => Nat.iter e (fun own => map reduced (times_linear c h own)) [one]).
  intros Result Small.
  (* Unlike [injection], this leaves the record's fields as they are written. *)
  apply (f_equal (fun o => match o with Some own => own | None => A end)) in Result; subst A.
  assert (Mixed : forall x y, Rabs x <= 1 -> Rabs y <= 1 -> Rabs (c * x + h * y) <= 1).
  { intros x y First Second.
    apply Rle_trans with (Rabs c * 1 + Rabs h * 1); [|lra].
    apply abs_plus_le; apply abs_mult_le; lra. }
  split.
  { rewrite <- (Rmult_1_r c).
    apply Mixed; [rewrite Rabs_R1; lra|exact Small]. }
  assert (Reduced : forall l v, dot (map reduced l) v = dot l v).
  { induction l as [|a l IH]; intro v; simpl; now rewrite ?IH, ?value_reduced. }
  assert (Next : forall e v, dot (expanded (S e)) v = c * dot (expanded e) v + h * dot (expanded e) (tail v)).
  { intros e v.
    change (expanded (S e)) with (map reduced (times_linear c h (expanded e))).
    rewrite Reduced; unfold times_linear.
    rewrite !dot_axpy; cbn [dot].
    rewrite value_zero; ring. }
  (* What is taken for ε^k. *)
  set (near := fun k => if (k <=? d)%nat then eps ^ k else power_middle k).
  exists (fun e => dot (expanded e) near); cbn [axis_points axis_loss].
  split; [|intro e; split].
  - (* It is a mean: the image under the affine map L of the mean in [signed_sums_mean]. *)
    set (L := fun (sums : vector) e =>
                dot (expanded e) (fun k => if (k <=? d)%nat then sums k * nth k shares zero else power_middle k)).
    apply mean_ext with (L (fun k => vector_of (signed_sums d 0) k * eps ^ k)).
    + apply (mean_map _ _ _ _ L _ (signed_sums_mean eps d Small)).
      * intros t g g' z Mix e.
        apply dot_linear; intro k.
        rewrite Mix; destruct (k <=? d)%nat; ring.
      * intros i Listed.
        eapply mean_one; [apply in_map, Listed|].
        intro e; cbv beta.
        rewrite !look_up_table, value_reduced, value_weigh.
        apply dot_ext; intro k.
        destruct (k <=? d)%nat; now rewrite ?value_mul, ?vector_of_nth.
    + (* The shares cancel the binomial coefficients. *)
      intro e; apply dot_ext; intro k; unfold near.
      destruct (Nat.leb_spec k d) as [Kept|_]; [|reflexivity].
      apply (map_all_nth _ 0%nat zero) in Shares as [_ Share].
      specialize (Share k).
      rewrite seq_length, seq_nth in Share by lia.
      destruct (reciprocal_spec _ _ (Share ltac:(lia))) as [Nonzero ->].
      rewrite vector_of_nth; cbn [Nat.add] in *.
      now field.
  - (* It is within ±1, as |c| + |h| <= 1. *)
    assert (Sizes : forall k, Rabs (near k) <= 1).
    { intro k; unfold near.
      destruct (k <=? d)%nat; [now apply power_size|now apply (power_near eps)]. }
    revert Sizes; generalize near.
    induction e as [|e IH]; intros v Sizes.
    + simpl; rewrite value_one, Rmult_1_l, Rplus_0_r; apply Sizes.
    + rewrite Next.
      apply Mixed; apply IH; intro k; apply Sizes.
  - (* It is within the loss of the power. *)
    assert (Power : (c + h * eps) ^ e = dot (expanded e) (pow eps)).
    { induction e as [|e IH].
      - simpl; rewrite value_one; ring.
      - rewrite Next, (dot_linear _ eps 0 (pow eps) (pow eps) (tail (pow eps))) by (intro; unfold tail; simpl; ring).
        rewrite <- IH; simpl; ring. }
    rewrite Power, !look_up_table, value_reduced, value_weigh.
    eapply abs_le_via; [apply (dot_within (expanded e) (fun k => eps ^ k - near k))| |apply Rle_refl].
    + intro k; unfold near, power_loss.
      destruct (k <=? d)%nat; reals.
      * apply abs_le_iff; lra.
      * now apply power_near.
    + rewrite (dot_linear _ 1 (-1) (pow eps) near (fun k => eps ^ k - near k)); intros; ring.
Qed.

(** * Several variables *)

(** A piece's side within the expansion's: δ = c + h ε, where the quotients only propose c and h. *)
Definition restricted_side (d top : nat) (side piece : number * number) : option axis :=
  let c := quotient (sub (middle_of piece) (middle_of side)) (radius_of side) in
  let h := quotient (radius_of piece) (radius_of side) in
  check eqb (middle_of piece) (add (middle_of side) (mul (radius_of side) c))
    && eqb (radius_of piece) (mul (radius_of side) h);
  axis_of c h (if is_zero (radius_of piece) then 0%nat else d) top.

(** For each control point of the piece, the value that it gives each monomial. The last side changes fastest. *)
Fixpoint control_weights (axes : list axis) : list (multi_index -> number) :=
  match axes with
  | [] => [fun _ => one]
  | A :: axes =>
      let others := control_weights axes in
      flat_map (fun first => map (fun rest a => mul (first (hd 0%nat a)) (rest (tl a))) others) (axis_points A)
  end.

(** What a monomial loses. For factors within ±1, |Π x_r - Π g_r| <= Σ |x_r - g_r|. *)
Fixpoint monomial_loss (axes : list axis) (a : multi_index) : number :=
  match axes with [] => zero | A :: axes => add (axis_loss A (hd 0%nat a)) (monomial_loss axes (tl a)) end.

(** Each point of the piece has a δ, at which every monomial is within its loss of one mean of the control points. *)
Theorem restriction_sound d top sides : forall piece axes y,
  zip_all (restricted_side d top) sides piece = Some axes -> within piece y ->
  exists delta g, in_unit_cube delta /\ located sides delta y /\
    mean_of (control_weights axes) (fun control a => value (control a)) g /\
    forall a, Rabs (g a) <= 1 /\ Rabs (monomial a delta - g a) <= monomial_loss axes a.
Proof.
  induction sides as [|side sides IH]; intros [|[low high] piece] axes y Result Within; try discriminate.
  - (* With no side left, take δ = 1, where every monomial is 1. *)
    injection Result as <-.
    exists (fun _ => 1), (fun _ => 1); split; [|split; [|split]].
    + intro r; rewrite Rabs_R1; lra.
    + exact I.
    + apply mean_one with (fun _ => one); [now left|].
      intro a; now rewrite value_one.
    + intro a.
      assert (One : monomial a (fun _ => 1) = 1).
      { induction a as [|e a IH]; [reflexivity|].
        simpl; unfold tail.
        rewrite IH, pow1; ring. }
      rewrite One; simpl.
      rewrite value_zero, !abs_le_iff; lra.
  - cbn [zip_all] in Result.
    destruct restricted_side as [A|] eqn:Side; [|discriminate].
    destruct zip_all as [others|] eqn:Others; [|discriminate].
    injection Result as <-.
    destruct Within as [Range Within].
    destruct (locate_side _ _ _ Range) as (eps & Small & Place).
    destruct (IH _ _ _ Others Within) as (delta & g & Cube & Located & Mean & Near).
    unfold restricted_side in Side.
    destruct (_ && _) eqn:Checks in Side; [|discriminate].
    apply andb_prop in Checks as [Middle%eqb_true Radius%eqb_true].
    rewrite Middle, Radius, value_add, !value_mul in Place.
    destruct (axis_of_sound _ _ _ _ _ eps Side Small) as (Inside & first & FirstMean & FirstNear).
    set (x := _ + _ * eps) in Inside, FirstNear.
    exists (prefixed x delta), (fun a => first (hd 0%nat a) * g (tl a)); split; [|split; [|split]].
    + now intros [|r]; simpl.
    + split; [simpl; unfold x; lra|exact Located].
    + (* A product of two means is a mean of the products: take one factor at a time. *)
      apply (mean_map _ _ _ _ (fun own a => own (hd 0%nat a) * g (tl a)) _ FirstMean).
      { intros t one_end other_end z Mix a; rewrite Mix; ring. }
      intros control Listed.
      apply (mean_map _ _ _ _ (fun own a => control (hd 0%nat a) * own (tl a)) _ Mean).
      { intros t one_end other_end z Mix a; rewrite Mix; ring. }
      intros rest Later; eapply mean_one.
      * apply in_flat_map; exists control.
        split; [exact Listed|apply in_map, Later].
      * intro a; symmetry; apply value_mul.
    + intro a.
      destruct (FirstNear (hd 0%nat a)) as [FirstSize FirstLoss].
      destruct (Near (tl a)) as [RestSize RestLoss].
      split; [rewrite <- (Rmult_1_l 1); now apply abs_mult_le|].
      cbn [monomial_loss]; rewrite value_add.
      replace (monomial a _) with (x ^ hd 0%nat a * monomial (tl a) delta) by (destruct a; [simpl; ring|reflexivity]).
      (* x y - f g = (x - f) y + f (y - g) *)
      pose proof (abs_mult_le _ _ _ _ FirstLoss (monomial_size (tl a) delta Cube)) as FromFirst.
      pose proof (abs_mult_le _ _ _ _ FirstSize RestLoss) as FromRest.
      apply (abs_le_via _ _ _ _ (abs_plus_le _ _ _ _ FromFirst FromRest)); lra.
Qed.

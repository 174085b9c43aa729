(** Taylor models of the maps that need no exponential: a discrete plant's move, and any plant's measurement. *)

From Svo Require Export Images.

(** The first r rows of [A B L offset], with n, m and c columns in its blocks; and whether it has no more columns. *)
Definition flat_rows (r n m c : nat) (M : affine) : matrix :=
  map (fun i => flat_row n m c (nth i (on_state M) []) (nth i (on_input M) []) (nth i (on_disturbance M) [])
                  (nth i (offset M) zero)) (seq 0 r).
Definition is_narrow (k : nat) (M : matrix) : bool := forallb (fun row => length row <=? k)%nat M.
Definition fits_columns (n m c : nat) (M : affine) : bool :=
  is_narrow n (on_state M) && is_narrow m (on_input M) && is_narrow c (on_disturbance M).

(** A product with such a block is a sum of so many terms. *)
Lemma times_narrow k M x i : is_narrow k M = true -> times M x i = sum_to k (fun j => vector_of (nth i M []) j * x j).
Proof.
  intro Narrow; apply dot_sum; destruct (nth_in_or_default i M []) as [Listed| ->]; [|simpl; lia].
  now apply Nat.leb_le, (proj1 (forallb_forall _ _) Narrow).
Qed.

(** So the rows act as the map does. *)
Lemma apply_rows r n m c M x u d i : fits_columns n m c M = true -> (i < r)%nat ->
  apply M x u d i = sum_to (n + (m + (c + 1))) (fun j => number_at i j (flat_rows r n m c M) * columns n m c x u d j).
Proof.
  intros [[States Inputs]%andb_prop Pushes]%andb_prop Row; unfold number_at, flat_rows, flat_row, apply.
  rewrite nth_table, sum_columns, (times_narrow n), (times_narrow m _ u), (times_narrow c _ d) by assumption.
  apply f_equal2; [apply f_equal2; [apply f_equal2|]|]; try (apply sum_ext; intros j Place).
  all: repeat rewrite vector_followed_by, appended_second.
  1-3: now rewrite vector_followed_by, appended_first.
  apply vector_of_nth.
Qed.

Section Direct.
  (** The family F has r rows, the columns of the drive, and the features of P. *)
  Variables (W : drive) (P : plant) (F : family) (r : nat).
  Notation n := (state_count W).
  Notation m := (input_count W).
  Notation c := (push_count W).
  Notation k := (n + (m + (c + 1)))%nat.

  (** Its model over a charted box. The disturbance is counted from the centre of its bounds. *)
  Definition direct_model (unit : positive) (sides : box) (degree : nat) : option taylor :=
    let all := fixed F :: slopes F in
    do parts <- feature_series (ratios_of P (length sides)) (flips_of P (length sides)) (one, one) sides degree;
    check forallb (fun M => fits_columns n m c (centred_affine W M)) all && (r <=? k)%nat
          && (length all <=? length parts)%nat;
    let terms := map (fun M => flat_rows r n m c (centred_affine W M)) all in
    Some (taylor_part r 0 k (in_fixed_point unit r k 1 (exponent_from (firstn (length all) parts) terms))).

  (** A weighted sum of maps acts as the same sum of their rows. *)
  Lemma weighted_rows x u d i all : (i < r)%nat ->
    forallb (fun M => fits_columns n m c (centred_affine W M)) all = true -> forall weights,
    weighted all weights x u d i
    = sum_to k (fun j => combined_terms (map (fun M => flat_rows r n m c (centred_affine W M)) all) weights i j
                         * columns n m c x u (fun l => d l - push_centre W l) j).
  Proof.
    intros Row Shapes weights; unfold combined_terms; rewrite sum_assoc; revert weights.
    induction all as [|M all IH]; intro weights; [reflexivity|].
    apply andb_prop in Shapes as [Shape Others]; cbn [weighted map length].
    now rewrite sum_head, (IH Others), (apply_centred W), (apply_rows r _ _ _ _ _ _ _ _ Shape Row).
  Qed.

  (** The model predicts the map, at the δ that stands for the parameters. *)
  Theorem direct_model_sound unit sides degree X delta p x u d : direct_model unit sides degree = Some X ->
    stands_for P ((one, one) :: sides) delta 1 p ->
    let push l := d l - push_centre W l in
    predicts unit delta r k X (columns n m c x u push) (columns n m c (magnitudes x) (magnitudes u) (magnitudes push))
      (apply_at F (features_at P p) x u d).
  Proof.
    unfold direct_model; set (all := fixed F :: slopes F); set (terms := map _ all).
    destruct feature_series as [parts|] eqn:Series; [|discriminate]; destruct (_ && _) eqn:Tests; [|discriminate].
    apply andb_prop in Tests as [[Shapes Rows%Nat.leb_le]%andb_prop Enough%Nat.leb_le].
    intros Result (Cube & Located & Invertible); set (push := fun l => d l - push_centre W l); cbn zeta.
    destruct (feature_series_sound _ _ _ _ _ _ _ _ _ Series Cube Located Invertible) as [Length Near].
    set (weights := prefixed 1 (features_at P p)); set (own := firstn (length all) parts) in Result.
    assert (Exact : exact_holds delta (exponent_from own terms) (fun i j => 1 * combined_terms terms weights i j)).
    { apply exponent_from_holds; unfold own; rewrite firstn_length_le by exact Enough.
      - unfold terms; now rewrite map_length.
      - intros l Place; rewrite nth_firstn, (proj2 (Nat.ltb_lt _ _) Place).
        replace (weights l) with (prefixed 1 (ratios_at (ratios_of P (length sides)) p) l); [apply Near; lia|].
        destruct l; [reflexivity|apply ratios_of_at; lia]. }
    assert (Holds : taylor_holds unit delta r k X (combined_terms terms weights)).
    { injection Result as <-; eapply holds_ext.
      - eapply part_holds; [exact (fixed_point_holds unit r _ _ _ _ Cube Exact k 1 Nat.lt_0_1)|exact Rows|apply le_n].
      - intros i j Row _; unfold padded; rewrite (proj2 (Nat.ltb_lt _ _) Row); cbn [INR Nat.add]; field. }
    intros i Row; pose proof (holds_predicts _ _ _ _ (columns n m c x u push) Holds i Row) as Predicts.
    apply (abs_le_via _ _ _ _ Predicts).
    - unfold terms, push; rewrite <- (weighted_rows x u d i all Row Shapes); unfold all, apply_at.
      cbn [weighted weights prefixed]; now rewrite Rmult_1_l.
    - apply Req_le, sum_ext; intros j _; unfold columns, appended, magnitudes.
      repeat destruct (_ <? _)%nat; now rewrite ?Rabs_R1.
  Qed.
End Direct.

(** C x + D u + noise + offset, for so many outputs. The noise takes the place of the disturbance. *)
Definition with_pushes (L : matrix) (M : affine) : affine :=
  {| on_state := on_state M; on_input := on_input M; on_disturbance := L; offset := offset M |}.
Definition with_noise (count : nat) (F : family) : family :=
  {| fixed := with_pushes (map (fun j => repeat zero j ++ [one]) (seq 0 count)) (fixed F);
     slopes := map (with_pushes []) (slopes F) |}.

(** That is the output plus the noise. *)
Lemma with_noise_at count F phi x u e j : (j < count)%nat ->
  apply_at (with_noise count F) phi x u e j = apply_at F phi x u (fun _ => 0) j + e j.
Proof.
  intro Row; unfold apply_at; cbn [with_noise fixed slopes].
  assert (Replaced : forall L M, apply (with_pushes L M) x u e j = apply M x u (fun _ => 0) j + times L e j).
  { intros L M; unfold apply; cbn [with_pushes on_state on_input on_disturbance offset].
    unfold times at 6; rewrite (linear_zero _ (fun _ => 0) (dot_linear _)) by reflexivity; ring. }
  assert (Slopes : forall phi, weighted (map (with_pushes []) (slopes F)) phi x u e j
                               = weighted (slopes F) phi x u (fun _ => 0) j).
  { induction (slopes F) as [|M Ms IH]; intro own; [reflexivity|]; cbn [map weighted].
    rewrite IH, Replaced, times_nil; ring. }
  assert (Picked : forall l z, dot (repeat zero l ++ [one]) z = z l).
  { induction l as [|l IH]; intro z; cbn [repeat app dot]; rewrite ?IH; reals; unfold tail; ring. }
  rewrite Slopes, Replaced; unfold times; rewrite nth_table, Picked by exact Row; ring.
Qed.

(** A drive whose input takes one value in a period. *)
Definition held_input (W : drive) : drive :=
  {| state_count := state_count W; input_count := input_count W; input_rate := 1; push_bounds := push_bounds W;
     is_free := is_free W |}.

(** A motion in which each input sample is the same is one of that drive. *)
Lemma motion_held W f N T x0 u x1 : represents W f N -> 0 < T -> (0 < input_rate W)%nat ->
  (forall j a, (j < input_rate W)%nat -> (a < input_count W)%nat -> u (j * input_count W + a)%nat = u a) ->
  motion W (steady f) T x0 u x1 -> motion (held_input W) (steady f) T x0 u x1.
Proof.
  intros Represents Period Rate Held (x & D & corners & Disturbance & Continuous & First & Last & Obeys).
  exists x, D, (span_ends (T / INR (input_rate W)) (input_rate W) ++ corners).
  repeat (split; [assumption|]); cbn [held_input input_rate input_count state_count].
  intros [|j] t Only Inside Smooth; [|lia]; rewrite in_app_iff in Smooth.
  destruct (inside_span (T / INR (input_rate W)) (input_rate W) t) as (j & Place & Span); [|tauto|].
  { rewrite (spans_fill W T Rate); cbn [INR] in Inside; lra. }
  intros i Row; specialize (Obeys j t Place Span ltac:(tauto) i Row); unfold steady in *.
  replace (f (x t) _ zeros i) with (f (x t) (fun a => u (j * input_count W + a)%nat) zeros i); [exact Obeys|].
  rewrite !(Represents _ _ _ _ Row); apply sum_ext; intros l _; f_equal; unfold columns, appended.
  destruct (l <? _)%nat; [reflexivity|]; destruct (Nat.ltb_spec (l - state_count W) (input_count W)); [|reflexivity].
  now apply Held.
Qed.

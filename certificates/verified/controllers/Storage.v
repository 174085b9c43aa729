(** The storage functions of one piece of a region: P for the L2 gain, and Q for stability and the peaks. Each
    inequality is checked at the vertex models, with a margin for their remainder. *)

From Svo Require Export LoopRows.

Definition two_to (e : Z) := {| mantissa := 1; exponent := e; denominator := 1 |}.

(** Its value. *)
Lemma value_two_to e : value (two_to e) = powerRZ 2 e.
Proof. with_strategy transparent [value] unfold value; cbn [two_to mantissa exponent denominator]; field. Qed.

(** It is positive. *)
Lemma two_to_positive e : 0 < two_to e.
Proof. rewrite value_two_to; apply powerRZ_lt; lra. Qed.

(** |a + e|² <= (1 + share) |a|² + (1 + 1/share) |e|², and P ≻ 0 is checked as P ⪰ definite·I. *)
Definition share := two_to (-30).
Definition inverse_share := two_to 30.
Definition definite := two_to (-300).

(** The share is between 0 and 1, and that is its inverse. *)
Lemma share_spec : 0 < share <= 1 /\ 0 < inverse_share /\ share * inverse_share = 1.
Proof.
  repeat split; try apply two_to_positive.
  - rewrite <- value_one; apply leb_true; now vm_compute.
  - rewrite <- value_mul, <- value_one; apply eqb_true; now vm_compute.
Qed.

Definition trace (Q : matrix) := sum_of (map (fun i => nth i (nth i Q []) zero) (seq 0 (length Q))).
Definition column_of (M : matrix) (j : nat) := map (fun row => nth j row zero) M.

(** The format asks for symmetry. Soundness does not. *)
Definition is_symmetric (Q : matrix) := forallb (fun i => same (nth i Q []) (column_of Q i)) (seq 0 (length Q)).

(** Whether definite·I ⪯ Q ⪯ trace·I. The second follows from the first, but testing it saves its proof. *)
Definition is_definite (k : nat) (Q : matrix) :=
  let identity := ball k in
  has_shape k k Q && is_symmetric Q && leb zero (trace Q)
  && semidefinite k (plus_matrix Q (neg definite) identity)
  && semidefinite k (plus_matrix (plus_matrix [] (trace Q) identity) (neg one) Q).

Record definite_form (k : nat) (Q : matrix) : Prop := {
  is_square : has_shape k k Q = true;
  never_negative : nonnegative_form Q;
  above_ball : forall v, definite * energy k v <= form Q v v;
  below_trace : 0 <= trace Q /\ forall v, form Q v v <= trace Q * energy k v }.

(** The test is right. *)
Lemma is_definite_sound k Q : is_definite k Q = true -> definite_form k Q.
Proof.
  intros [[[[Square _]%andb_prop Trace%leb_true]%andb_prop Lower]%andb_prop Upper]%andb_prop.
  assert (Above : forall v, definite * energy k v <= form Q v v).
  { intro v; apply (semidefinite_sound _ _ v) in Lower.
    rewrite form_plus, form_ball, value_neg in Lower; lra. }
  constructor; [exact Square| |exact Above|].
  - intro v; eapply Rle_trans; [|apply Above].
    apply Rmult_le_pos; [left; apply two_to_positive|apply energy_nonnegative].
  - split; [now rewrite <- value_zero|].
    intro v; apply (semidefinite_sound _ _ v) in Upper.
    rewrite !form_plus, form_ball, value_neg, value_one in Upper; cbn [form] in Upper; lra.
Qed.

Record piece := {
  piece_box : box; gain_storage : matrix; peak_storage : matrix; shares : list number; piece_model : linear_model }.

Section Storage.
  Variables (P : loop_plant) (K : controller).
  Let n := plant_order P.
  Let k := loop_order P K.

  (** Whether Q ≻ 0, and s⁺ᵀ Q s⁺ <= kept·sᵀ Q s + (s, ξ)ᵀ supply (s, ξ). *)
  Definition dissipates (m : linear_model) (Q : matrix) (kept : number) (supply : matrix) : bool :=
    let driving := driving_rows P K in
    let following := compose (to_state K) (reading_rows P K) in
    let slip := mul (add one inverse_share) (mul (trace Q) (squares_in (error_matrix m))) in
    let room := plus_matrix (plus_matrix supply kept Q) (neg slip) (squared_length driving) in
    is_definite k Q && forallb (fun M =>
      semidefinite (k + exogenous P)
        (plus_matrix room (neg (add one share)) (pullback (compose M driving ++ following) Q)))
      (vertex_matrices m).

  Hypothesis Connects : connects P K = true.

  (** The inequality then holds at each vertex and each error. *)
  Lemma dissipates_sound m Q kept supply x c xi : model_fits P m = true -> dissipates m Q kept supply = true ->
    all_reach n m (exact_drivers P K x c xi) (exact_state P K x c xi) (fun v =>
      form Q v v <= kept * form Q (stack n x c) (stack n x c) + form supply (packed P K x c xi) (packed P K x c xi)).
  Proof.
    intros [Shapes Errors]%andb_prop [[Square Sign _ [Trace Below]]%is_definite_sound Each]%andb_prop M e Vertex Strays.
    rewrite forallb_forall in Shapes, Each.
    destruct (has_shape_spec _ _ _ (Shapes M Vertex)) as [Height _].
    pose proof (semidefinite_sound _ _ (packed P K x c xi) (Each M Vertex)) as Room.
    rewrite !form_plus, form_pullback, form_squared_length, times_app, compose_length, Height, !times_compose in Room.
    rewrite times_driving, times_reading, driving_rows_length in Room by exact Connects.
    rewrite (form_agree _ _ _ _ Square (packed_state P K x c xi)) in Room.
    rewrite !value_neg, !value_mul, !value_add, value_one in Room.
    fold n (exact_state P K x c xi) in Room; set (w := exact_drivers P K x c xi) in *.
    destruct share_spec as (_ & Positive & Inverse).
    eapply Rle_trans.
    { apply (form_of_sum Q share inverse_share (stack n (times M w) (exact_state P K x c xi)) (stack n e zeros));
        [exact Sign|lra|exact Inverse|].
      intro i; unfold stack, zeros; destruct (i <? n)%nat; ring. }
    assert (Slip : energy k (stack n e zeros) <= squares_in (error_matrix m) * energy (model_width P) w).
    { apply (energy_of_error _ _ _ Errors); intro i; unfold stack, zeros.
      destruct (i <? n)%nat; [apply Strays|rewrite Rabs_R0; apply terms_nonnegative]. }
    apply (Rmult_le_compat_l _ _ _ Trace), (Rle_trans _ _ _ (Below _)), (Rmult_le_compat_l (1 + inverse_share)) in Slip;
      lra.
  Qed.

  (** * The gain. A supply a little below γ² |ξ|² - |z|² makes it less than γ. *)

  Definition squared_gain (gain : number) := mul (sub one share) (mul gain gain).

  Definition gain_supply (gain : number) : matrix :=
    plus_matrix (plus_matrix [] (squared_gain gain) (squared_length (selection k (exogenous P))))
                (neg one) (squared_length (compose (picks 0 (signal_weights K)) (signal_rows P K))).

  (** That is its form. *)
  Lemma form_gain_supply gain x c xi : form (gain_supply gain) (packed P K x c xi) (packed P K x c xi)
    = squared_gain gain * energy (exogenous P) xi - cost P K x (exact_input P K x c xi).
  Proof.
    unfold gain_supply, cost.
    rewrite !form_plus, !form_squared_length, selection_length, compose_length, picks_length, times_compose.
    destruct (connects_spec _ _ Connects) as (_ & _ & _ & ->).
    rewrite times_signals, value_neg, value_one by exact Connects; cbn [form].
    replace (energy (exogenous P) (times _ _)) with (energy (exogenous P) xi).
    - replace (times (picks 0 _) _) with (fun j =>
        vector_of (signal_weights K) j * signals P x (exact_input P K x c xi) j).
      + ring.
      + extensionality j; now rewrite times_picks.
    - apply total_ext; intros i Within.
      rewrite times_selection by exact Within; unfold k; now rewrite packed_exogenous.
  Qed.

  (** * The ellipsoid: the supply is Σ α_i ξ_i² *)

  Definition shares_supply (alphas : list number) := sum_of_squares alphas (selection k (length alphas)).

  (** If each ξ_i² is at most r, it is at most r Σ α. *)
  Lemma form_shares_supply alphas r x c xi : forallb (leb zero) alphas = true -> (forall i, xi i * xi i <= r) ->
    form (shares_supply alphas) (packed P K x c xi) (packed P K x c xi) <= sum_of alphas * r.
  Proof.
    intros Signs Small; unfold shares_supply; rewrite form_sum_of_squares; unfold squares.
    rewrite (dot_agrees _ _ (fun i => xi i * xi i)).
    2: intros i Within; rewrite times_selection by exact Within; unfold k; now rewrite packed_exogenous.
    revert xi Small; induction alphas as [|a alphas IH]; intros xi Small; cbn [dot sum_of fold_right].
    - rewrite value_zero; lra.
    - apply andb_prop in Signs as [Sign%leb_true Signs]; rewrite value_zero in Sign.
      rewrite value_add, Rmult_plus_distr_r; apply Rplus_le_compat; [now apply Rmult_le_compat_l|].
      exact (IH Signs (tail xi) (fun i => Small (S i))).
  Qed.

  (** * The peaks. With the row (c, f) and r = bound - Σ |f_i|, the test is r >= 0 and c cᵀ ⪯ r² Q. *)

  Definition bounds_peak (Q : matrix) (row : list number) (bound : number) : bool :=
    let c := firstn k row in
    let r := sub bound (total_size (skipn k row)) in
    leb zero r && semidefinite k (plus_matrix (plus_matrix [] (mul r r) Q) (neg one) (outer c c)).

  (** A row acts on the two parts of a stack. *)
  Lemma dot_stack count : forall row v w, dot row (stack count v w)
    = dot (firstn count row) v + dot (skipn count row) w.
  Proof.
    induction count as [|count IH]; intros row v w.
    - cbn [firstn skipn dot]; rewrite Rplus_0_l; apply dot_ext; exact (stack_lower 0 v w).
    - destruct row as [|a row]; cbn [firstn skipn dot]; [ring|].
      change (tail (stack (S count) v w)) with (stack count (tail v) w).
      rewrite IH; cbn; ring.
  Qed.

  (** Where |ξ| <= 1, f·ξ is within Σ |f_i|, and so within that times 1 + e. *)
  Lemma by_exogenous f xi e : 0 <= e -> (forall i, Rabs (xi i) <= 1) -> Rabs (dot f xi) <= total_size f * (1 + e).
  Proof.
    intros Excess Small; apply abs_between; split.
    - enough (Down : dot f (fun i => - xi i) <= total_size f * (1 + e)).
      { rewrite (dot_linear f (-1) 0 xi xi) in Down by (intro; ring); lra. }
      apply total_size_sound; intros j _; rewrite Rabs_Ropp; specialize (Small j); lra.
    - apply total_size_sound; intros j _; specialize (Small j); lra.
  Qed.

  (** Where ‖s‖ <= 1 + e and |ξ| <= 1, the signal is within its bound times 1 + e. *)
  Lemma bounds_peak_sound Q row bound s xi e : bounds_peak Q row bound = true -> nonnegative_form Q ->
    0 <= e -> norm_by Q s <= 1 + e -> (forall i, Rabs (xi i) <= 1) -> Rabs (dot row (stack k s xi)) <= bound * (1 + e).
  Proof.
    intros [Sign%leb_true Inside%(semidefinite_sound _ _ s)]%andb_prop Form Excess [_ Norm]%(norm_squared _ _ _ Form)
      Small.
    rewrite !form_plus, form_outer, value_mul, value_neg, value_one in Inside; cbn [form] in Inside.
    rewrite value_zero in Sign; rewrite value_sub in *; rewrite dot_stack.
    set (f := skipn k row) in *; set (r := bound - total_size f) in *.
    assert (ByState : Rabs (dot (firstn k row) s) <= r * (1 + e)).
    { apply Rsqr_incr_0_var; [rewrite <- Rsqr_abs|apply Rmult_le_pos; lra].
      apply (Rmult_le_compat_l _ _ _ (Rle_0_sqr r)) in Norm; unfold Rsqr in *; lra. }
    pose proof (by_exogenous f xi e Excess Small) as ByExogenous.
    rewrite abs_between in *; unfold r in ByState; lra.
  Qed.

  (** * A piece *)

  Definition proves_piece (gain : number) (peaks : list number) (own : piece) : bool :=
    let sigma := sum_of (shares own) in
    let rows := signal_rows P K in
    model_fits P (piece_model own)
    && dissipates (piece_model own) (gain_storage own) one (gain_supply gain)
    && (forallb (leb zero) (shares own) && negb (leb sigma zero) && leb sigma one)
    && dissipates (piece_model own) (peak_storage own) (sub one sigma) (shares_supply (shares own))
    && forallb (fun j => bounds_peak (peak_storage own) (nth j rows []) (nth j peaks zero)) (seq 0 (length peaks)).

  Record piece_holds (gain : number) (peaks : list number) (own : piece) : Prop := {
    piece_fits : model_fits P (piece_model own) = true;
    gain_is_definite : definite_form k (gain_storage own);
    peak_is_definite : definite_form k (peak_storage own);
    shares_in_range : 0 < sum_of (shares own) <= 1;
    gain_dissipates : forall x c xi,
      all_reach n (piece_model own) (exact_drivers P K x c xi) (exact_state P K x c xi) (fun v =>
        form (gain_storage own) v v <= form (gain_storage own) (stack n x c) (stack n x c)
                                       + squared_gain gain * energy (exogenous P) xi - cost P K x
                                           (exact_input P K x c xi));
    peak_dissipates : forall x c xi r, (forall i, xi i * xi i <= r) ->
      all_reach n (piece_model own) (exact_drivers P K x c xi) (exact_state P K x c xi) (fun v =>
        form (peak_storage own) v v
        <= (1 - sum_of (shares own)) * form (peak_storage own) (stack n x c) (stack n x c) + sum_of (shares own) * r);
    peaks_hold : forall x c xi e j, (j < length peaks)%nat -> (forall i, Rabs (xi i) <= 1) ->
      0 <= e -> norm_by (peak_storage own) (stack n x c) <= 1 + e ->
      Rabs (signals P x (exact_input P K x c xi) j) <= vector_of peaks j * (1 + e) }.

  (** The test is right. *)
  Theorem proves_piece_sound gain peaks own : proves_piece gain peaks own = true -> piece_holds gain peaks own.
  Proof.
    intros [[[[Fits Gain]%andb_prop Shares]%andb_prop Ellipsoid]%andb_prop Peaks]%andb_prop.
    apply andb_prop in Shares as [[Signs Positive%negb_true_iff%leb_false]%andb_prop AtMostOne%leb_true].
    pose proof (is_definite_sound _ _ (proj1 (andb_prop _ _ Ellipsoid))) as Definite.
    constructor.
    - exact Fits.
    - exact (is_definite_sound _ _ (proj1 (andb_prop _ _ Gain))).
    - exact Definite.
    - rewrite value_zero in Positive; now rewrite value_one in AtMostOne.
    - intros x c xi M e Vertex Strays.
      pose proof (dissipates_sound _ _ _ _ x c xi Fits Gain M e Vertex Strays) as Step; cbn beta in Step.
      rewrite form_gain_supply, value_one in Step; lra.
    - intros x c xi r Small M e Vertex Strays.
      pose proof (dissipates_sound _ _ _ _ x c xi Fits Ellipsoid M e Vertex Strays) as Step; cbn beta in Step.
      pose proof (form_shares_supply _ r x c xi Signs Small) as Supply.
      rewrite value_sub, value_one in Step; lra.
    - intros x c xi e j Within Small Excess Norm.
      rewrite forallb_forall in Peaks; rewrite <- times_signals, vector_of_nth by exact Connects.
      apply (bounds_peak_sound (peak_storage own)); [apply Peaks, in_seq; lia|apply Definite|assumption..].
  Qed.

  (** The excess of ‖s‖ over 1 shrinks by σ/2 at least. *)
  Lemma excess_shrinks gain peaks own x c xi e : piece_holds gain peaks own -> (forall i, Rabs (xi i) <= 1) ->
    0 <= e -> norm_by (peak_storage own) (stack n x c) <= 1 + e ->
    all_reach n (piece_model own) (exact_drivers P K x c xi) (exact_state P K x c xi)
      (fun v => norm_by (peak_storage own) v <= 1 + (1 - sum_of (shares own) / 2) * e).
  Proof.
    intros Holds Small Excess Norm M error Vertex Strays.
    pose proof (shares_in_range _ _ _ Holds) as Range.
    apply norm_squared in Norm as [_ Norm]; [|apply Holds].
    apply root_at_most; [clear - Range Excess; nra|].
    eapply Rle_trans.
    - apply (peak_dissipates _ _ _ Holds x c xi 1); [|assumption..].
      intro i; specialize (Small i); apply abs_between in Small; clear - Small; nra.
    - set (sigma := value (sum_of (shares own))) in *.
      apply (Rmult_le_compat_l (1 - sigma)) in Norm; [|lra].
      pose proof (Rle_0_sqr (sigma * e)) as Square.
      pose proof (Rmult_le_pos sigma e ltac:(lra) Excess) as Product.
      unfold Rsqr in Square; lra.
  Qed.
End Storage.

(** What a controller's proof says of its loop with a probe and with rounding.

    Let ‖s‖ <= 1 + e. Each signal is then within its peak times 1 + e. The controller's rounding is a share of the
    signals, so it too is within a multiple of 1 + e. The envelope is proposed from all pieces, and tested on each. *)

From Svo Require Export Controllers Perturbation.

Definition grid_step := two_to (-64).
Definition underflow := two_to (-900).

(** The least multiple of the grid that is no smaller than a. *)
Definition on_grid (a : number) : number :=
  let shift := (exponent a + 64)%Z in
  let units := (- (Z.shiftl (- mantissa a) (Z.max 0 shift) / Z.shiftl (Zpos (denominator a)) (Z.max 0 (- shift))))%Z in
  max a {| mantissa := units; exponent := -64; denominator := 1 |}.

(** It is no smaller. *)
Lemma on_grid_above (a : number) : a <= on_grid a.
Proof. unfold on_grid; rewrite value_max; apply Rmax_l. Qed.

Definition tabulate {A} (count : nat) (f : nat -> A) := map f (seq 0 count).

(** A table's entries. *)
Lemma nth_tabulate {A} count (f : nat -> A) j default : (j < count)%nat -> nth j (tabulate count f) default = f j.
Proof.
  intro Within; unfold tabulate.
  now rewrite (nth_indep _ _ (f 0%nat)), map_nth, seq_nth by now rewrite ?map_length, ?seq_length.
Qed.

(** As a vector it has the same. *)
Lemma vector_tabulate count f j : (j < count)%nat -> vector_of (tabulate count f) j = f j.
Proof. intro Within; now rewrite vector_of_nth, nth_tabulate. Qed.

(** The entries of a table that could have failed. *)
Lemma table_entries {A} (f : nat -> option A) count : forall first l, map_all f (seq first count) = Some l ->
  length l = count /\ forall j a, nth_error l j = Some a -> f (first + j)%nat = Some a.
Proof.
  induction count as [|count IH]; cbn [seq map_all]; intros first l Table.
  - injection Table as <-; split; [reflexivity|now intros [|]].
  - destruct (f first) eqn:First; [|discriminate].
    destruct map_all eqn:Others; [|discriminate].
    injection Table as <-; apply IH in Others as [<- Others]; split; [reflexivity|].
    intros [|j] entry Entry; [now rewrite Nat.add_0_r, First|rewrite Nat.add_succ_r; now apply Others].
Qed.

(** An entry within a list's length. *)
Lemma entry_at (l : list number) j : (j < length l)%nat -> exists a, nth_error l j = Some a /\ vector_of l j = a.
Proof. intro Within; unfold vector_of; rewrite (nth_error_nth' _ zero Within); eauto. Qed.

(** One list after another. *)
Lemma vector_app v w : vector_of (v ++ w) = stack (length v) (vector_of v) (vector_of w).
Proof.
  extensionality i; unfold vector_of, stack.
  destruct (Nat.ltb_spec i (length v)); [now rewrite nth_error_app1|now rewrite nth_error_app2].
Qed.

(** A row's value at a constant vector. *)
Lemma dot_constant row s : dot row (fun _ => s) = sum_of row * s.
Proof.
  unfold sum_of; induction row as [|a row IH]; cbn [dot fold_right]; [rewrite value_zero; ring|].
  unfold tail; rewrite IH, value_add; ring.
Qed.

(** Whether [bounds] has [count] entries, each no less than f's. *)
Definition dominates (count : nat) (bounds : list number) (f : nat -> number) :=
  (length bounds =? count)%nat && forallb (fun j => leb (f j) (nth j bounds zero)) (seq 0 count).

(** The test is right. *)
Lemma dominates_sound count bounds f : dominates count bounds f = true ->
  length bounds = count /\ forall j a, nth_error bounds j = Some a -> (j < count)%nat /\ f j <= a.
Proof.
  intros [<-%Nat.eqb_eq Each]%andb_prop; split; [reflexivity|]; intros j a Entry.
  assert (Within : (j < length bounds)%nat) by (apply nth_error_Some; congruence).
  rewrite forallb_forall in Each; rewrite <- (nth_error_nth _ _ zero Entry).
  split; [exact Within|apply leb_true, Each, in_seq; lia].
Qed.

(** On the ellipsoid of one piece: the largest |c_i|; and the norm that one unit adds in each c_i, and in each u_j. *)
Record figures := { own_sizes : list number; state_effects : list number; input_effects : list number }.

Section Envelope.
  Variables (P : loop_plant) (move : move_relation) (K : controller).
  Let n := plant_order P.
  Let sensors := length (noise_bounds P).

  Definition eta := mul (whole (Z.of_nat (order K + sensors + 4))) (two_to (-52)).

  (** It is the share in LoopSpec.v, which is not negative. *)
  Lemma value_eta : value eta = rounding_share P K /\ 0 <= rounding_share P K.
  Proof.
    unfold eta, rounding_share; split.
    - rewrite value_mul, value_two_to, INR_IZR_INZ; f_equal.
      with_strategy transparent [value] unfold value; cbn [whole mantissa exponent denominator powerRZ]; fold sensors;
        field.
    - apply Rmult_le_pos; [apply pos_INR|apply powerRZ_le; lra].
  Qed.

  Definition rounding_of (sizes row : list number) := add (mul eta (inner (map abs row) sizes)) underflow.

  (** If what the controller reads is within sizes·(1 + e), so is its rounding within its own figure times 1 + e. *)
  Lemma rounding_of_sound M width sizes w added v e s i : computes P K M w added v -> narrow width M = true ->
    (forall j, (j < width)%nat -> Rabs (w j) <= vector_of sizes j * (1 + e)) -> 0 <= e -> Rabs (added i) <= s ->
    (i < length M)%nat ->
    Rabs (v i - times M w i) <= (1 + e) * vector_of (map (rounding_of sizes) M) i + (1 + rounding_share P K) * s.
  Proof.
    intros Computes Narrow Sizes Excess Added Row%(nth_error_nth' M []).
    unfold vector_of at 1, times; rewrite nth_error_map, Row; cbn [option_map].
    pose proof (narrow_row _ _ i Narrow) as Short; apply Computes in Row; set (row := nth i M []) in *.
    assert (Terms : terms row w <= (1 + e) * dot (map abs row) (vector_of sizes)).
    { eapply Rle_trans; [apply (terms_le _ _ (fun j => vector_of sizes j * (1 + e))); intros; apply Sizes; lia|].
      rewrite (dot_linear _ (1 + e) 0 (vector_of sizes) zeros) by (intro; ring); lra. }
    destruct value_eta as [Eta Sign].
    unfold rounding_of; rewrite value_add, value_mul, value_inner, Eta.
    rewrite <- value_two_to in Row; fold underflow in Row.
    pose proof (Rmult_le_pos _ _ Excess (Rlt_le _ _ (two_to_positive (-900)))) as Tiny; fold underflow in Tiny.
    pose proof (Rmult_le_compat_l _ _ _ Sign (Rplus_le_compat _ _ _ _ Terms Added)) as Share.
    rewrite abs_between in *; lra.
  Qed.

  (** Any disturbance and noise within their bounds come from a ξ within ±1. *)
  Lemma scaled_by_bounds x y d : measures P x y -> bounded (disturbance_bounds P) d ->
    exists xi, (forall i, Rabs (xi i) <= 1) /\ agree sensors (measurement_of P x xi) y /\
               agree (length (disturbance_bounds P)) (disturbance_of P xi) d.
  Proof.
    intros Noise Push.
    assert (Scaled : forall bounds v j, bounded bounds v -> (j < length bounds)%nat ->
      Rabs (v j) <= vector_of bounds j).
    { intros bounds v j Bounded (a & Entry & ->)%entry_at; now apply Bounded. }
    exists (stack (length (disturbance_bounds P)) (fun i => ratio (d i) (vector_of (disturbance_bounds P) i))
             (stack sensors (fun j => ratio (y j - times (sensor P) x j) (vector_of (noise_bounds P) j)) zeros)).
    split; [|split].
    - intro i; unfold stack; destruct (Nat.ltb_spec i (length (disturbance_bounds P))); [now apply ratio_spec, Scaled|].
      destruct (Nat.ltb_spec (i - length (disturbance_bounds P)) sensors);
        [now apply ratio_spec, (Scaled _ _ _ Noise)|].
      unfold zeros; rewrite Rabs_R0; lra.
    - intros j Within; unfold measurement_of; rewrite stack_lower, stack_upper by exact Within.
      rewrite (proj1 (ratio_spec _ _ (Scaled _ _ _ Noise Within))); ring.
    - intros i Within; unfold disturbance_of; rewrite stack_upper by exact Within.
      now apply ratio_spec, Scaled.
  Qed.

  Definition figures_of (own : piece) : option figures :=
    let Q := peak_storage own in
    let N := Quadratic Q (near_inverse Q) in
    do sizes <- map_all (fun j => dual N (unit_row j)) (seq n (order K));
    do states <- map_all (fun j => length_of Q (unit_row j)) (seq n (order K));
    do inputs <- map_all (by_column Q (piece_model own)) (seq n (actuators P));
    Some {| own_sizes := sizes; state_effects := states; input_effects := inputs |}.

  Section Peaks.
    Variable peaks : list number.

    (** The envelope's constants, for given figures. *)
    Definition output_size (j : nat) := add (nth j peaks zero) (nth j (noise_bounds P) zero).
    Definition roundings (f : figures) := map (rounding_of (own_sizes f ++ tabulate sensors output_size)).
    Definition kappa (f : figures) :=
      add (inner (state_effects f) (roundings f (to_state K))) (inner (input_effects f) (roundings f (to_input K))).
    Definition input_size (f : figures) (j : nat) :=
      add (nth (sensors + j) peaks zero) (nth j (roundings f (to_input K)) zero).
    Definition probe_effect (f : figures) := mul (add one eta) (sum_of (input_effects f)).
    Definition decay_with (sigma by_rounding : number) := add (sub one (mul half sigma)) by_rounding.

    Definition serves (E : envelope) (own : piece) (f : figures) : bool :=
      let own_kappa := kappa f in
      leb own_kappa (by_rounding E) && leb (decay_with (sum_of (shares own)) own_kappa) (decay E)
      && leb (probe_effect f) (by_probe E)
      && dominates sensors (output_scale E) output_size && dominates (actuators P) (input_scale E) (input_size f).

    (** With the parameters p, a loop within the envelope is still within it after one input sample. *)
    Definition keeps_envelope (E : envelope) (Q : matrix) (p : vector) := forall x c y u probe s c' x' e,
      0 <= e -> norm_by Q (stack n x c) <= 1 + e -> (forall i, Rabs (probe i) <= s) ->
      measures P x y -> controls P K c y probe c' u -> goes_to P move p x u x' ->
      in_envelope P K E e s y u /\ norm_by Q (stack n x' c') <= 1 + next_excess E e s.

    Section Step.
      Variables (gain : number) (own : piece) (f : figures) (x c y u probe c' xi : vector) (s e : R).
      Hypothesis Connects : connects P K = true.
      Hypothesis Holds : piece_holds P K gain peaks own.
      Hypothesis AllPeaks : length peaks = (sensors + actuators P)%nat.
      Hypothesis Figures : figures_of own = Some f.
      Hypothesis Excess : 0 <= e.
      Hypothesis Norm : norm_by (peak_storage own) (stack n x c) <= 1 + e.
      Hypothesis Probe : forall i, Rabs (probe i) <= s.
      Hypothesis Noise : measures P x y.
      Hypothesis Controls : controls P K c y probe c' u.
      Hypothesis Small : forall i, Rabs (xi i) <= 1.
      Hypothesis Measured : agree sensors (measurement_of P x xi) y.
      Let Q := peak_storage own.

      (** What the figures are. *)
      Lemma figures_spec :
        map_all (fun j => dual (Quadratic Q (near_inverse Q)) (unit_row j)) (seq n (order K)) = Some (own_sizes f) /\
        map_all (fun j => length_of Q (unit_row j)) (seq n (order K)) = Some (state_effects f) /\
        map_all (by_column Q (piece_model own)) (seq n (actuators P)) = Some (input_effects f).
      Proof.
        unfold figures_of in Figures; fold Q in Figures.
        do 3 (destruct map_all; [|discriminate]).
        now injection Figures as <-.
      Qed.

      (** A measurement is within its peak and its noise. *)
      Lemma output_is_bounded j : (j < sensors)%nat -> Rabs (y j) <= output_size j * (1 + e).
      Proof.
        intro Within; pose proof (peaks_hold _ _ _ _ _ Holds x c xi e j ltac:(lia) Small Excess Norm) as Peak.
        unfold signals in Peak; rewrite stack_upper in Peak by exact Within.
        unfold output_size; rewrite value_add, <- !vector_of_nth.
        destruct (entry_at _ _ Within) as (a & Entry%Noise & ->).
        pose proof (Rmult_le_pos _ _ (Rle_trans _ _ _ (Rabs_pos _) Entry) Excess) as Spare.
        rewrite abs_between in *; lra.
      Qed.

      (** So all that the controller reads is bounded. *)
      Lemma reading_is_bounded j : (j < order K + sensors)%nat ->
        Rabs (stack (order K) c y j) <= vector_of (own_sizes f ++ tabulate sensors output_size) j * (1 + e).
      Proof.
        intro Within; destruct figures_spec as ([Length Sizes]%table_entries & _).
        rewrite vector_app, Length; unfold stack; destruct (Nat.ltb_spec j (order K)) as [Own|Output].
        - destruct (entry_at (own_sizes f) j ltac:(lia)) as (a & Dual%Sizes & ->).
          rewrite <- (stack_lower n x c j), <- dot_unit_row.
          refine (dual_sound _ _ _ _ _ _ Dual Norm); apply Holds.
        - rewrite vector_tabulate by lia; apply output_is_bounded; lia.
      Qed.

      (** In exact arithmetic the controller makes the same of y as of its ξ. *)
      Lemma same_reading M : narrow (order K + sensors) M = true ->
        times M (exact_reading P K x c xi) = times M (stack (order K) c y).
      Proof. intro Narrow; now apply (times_agree _ _ _ _ Narrow), stack_agree. Qed.

      (** Each input is near the exact one. *)
      Lemma input_is_near j : (j < actuators P)%nat -> Rabs (u j - exact_input P K x c xi j)
        <= (1 + e) * vector_of (roundings f (to_input K)) j + (1 + rounding_share P K) * s.
      Proof.
        destruct (connects_spec _ _ Connects) as (_ & _ & [<- Narrow] & _).
        unfold exact_input; rewrite (same_reading _ Narrow).
        exact (rounding_of_sound _ _ _ _ _ _ _ _ _ (proj2 Controls) Narrow reading_is_bounded Excess (Probe j)).
      Qed.

      (** So is each of the controller's next states. *)
      Lemma state_is_near j : (j < order K)%nat -> Rabs (c' j - exact_state P K x c xi j)
        <= (1 + e) * vector_of (roundings f (to_state K)) j + (1 + rounding_share P K) * 0.
      Proof.
        destruct (connects_spec _ _ Connects) as (_ & Narrow & _).
        unfold exact_state; rewrite (same_reading _ Narrow).
        exact (rounding_of_sound _ _ _ _ _ _ _ _ _ (proj1 Controls) Narrow reading_is_bounded Excess
          (Req_le _ _ Rabs_R0)).
      Qed.

      (** An input is within its peak, its rounding and the probe. *)
      Lemma input_is_bounded j : (j < actuators P)%nat ->
        Rabs (u j) <= input_size f j * (1 + e) + (1 + rounding_share P K) * s.
      Proof.
        intro Within; pose proof (input_is_near j Within) as Near.
        pose proof (peaks_hold _ _ _ _ _ Holds x c xi e (sensors + j)%nat ltac:(lia) Small Excess Norm) as Peak.
        unfold signals, sensors in Peak; rewrite stack_lower in Peak; fold sensors in Peak.
        unfold input_size; rewrite value_add, <- !vector_of_nth.
        rewrite abs_between in *; lra.
      Qed.

      (** The next state's excess: that of the exact loop, and the norms of what is added. *)
      Lemma next_is_bounded d x' : agree (length (disturbance_bounds P)) (disturbance_of P xi) d ->
        in_hull n (piece_model own) (drivers P x u d) x' ->
        norm_by Q (stack n x' c') <= 1 + decay_with (sum_of (shares own)) (kappa f) * e + kappa f + probe_effect f * s.
      Proof.
        intros Pushed Hull.
        pose proof (piece_fits _ _ _ _ _ Holds) as Fits.
        destruct (peak_is_definite _ _ _ _ _ Holds) as [Square Sign _ _]; fold Q in Square, Sign.
        destruct figures_spec as (_ & [StateCount States]%table_entries & [InputCount Inputs]%table_entries).
        pose proof (excess_shrinks _ _ _ _ _ x c xi e Holds Small Excess Norm) as Exact.
        eapply (by_coordinates (fun w => reaches P (piece_model own) Q w _) (input_effects f) n) in Exact.
        2: intros j a v b t size Effect%Inputs; now apply bump_driver.
        2: rewrite InputCount; exact input_is_near.
        eapply (by_coordinates (reaches P (piece_model own) Q _) (state_effects f) 0%nat) in Exact.
        2: intros j a v b t size Effect%States; now apply bump_state.
        2: rewrite StateCount; exact state_is_near.
        rewrite StateCount, InputCount in Exact.
        apply (all_reach_agree _ _ _ (drivers P x u d) _ _ Fits) in Exact.
        - eapply Rle_trans; [right|eapply Rle_trans; [exact (norm_in_hull _ _ _ _ _ _ _ Hull Sign Exact)|right]].
          + unfold norm_by; f_equal; apply (form_agree _ _ _ _ Square), stack_agree; [easy|].
            intros i Within; unfold changed_by; rewrite (stack_lower 0 _ _ i : stack 0 _ _ i = _), stack_upper
              by exact Within; ring.
          + rewrite !(dot_linear _ (1 + e) (1 + rounding_share P K) _ (fun _ => _) _ (fun _ => eq_refl)), !dot_constant.
            unfold decay_with, kappa, probe_effect.
            rewrite !value_add, value_sub, !value_mul, value_add, !value_inner, value_one, value_half,
              (proj1 value_eta); field.
        - intros i Within; unfold model_width in Within; unfold changed_by, exact_drivers, drivers, stack, zeros;
            fold n in Within |- *.
          destruct (Nat.ltb_spec i n); [ring|].
          destruct (Nat.ltb_spec (i - n) (actuators P)); [ring|rewrite Pushed by lia; ring].
      Qed.
    End Step.

    (** An envelope that serves a piece is kept by any plant in it. *)
    Theorem serves_sound gain own f E p : connects P K = true -> piece_holds P K gain peaks own ->
      length peaks = (sensors + actuators P)%nat -> figures_of own = Some f -> serves E own f = true ->
      models P move (piece_box own) (piece_model own) -> within (piece_box own) p ->
        keeps_envelope E (peak_storage own) p.
    Proof.
      intros Connects Holds AllPeaks Figures Serves Models Within.
      intros x c y u probe s c' x' e Excess Norm Probe Noise Controls (d & Push & Moves).
      apply andb_prop in Serves as [[Constants [_ Outputs]%dominates_sound]%andb_prop [_ Inputs]%dominates_sound].
      apply andb_prop in Constants as [[Rounding%leb_true Decay%leb_true]%andb_prop ByProbe%leb_true].
      destruct (scaled_by_bounds _ _ _ Noise Push) as (xi & Small & Measured & Pushed).
      split; [split|].
      - intros j a [Index Scale]%Outputs.
        eapply Rle_trans; [eapply output_is_bounded; eassumption|apply Rmult_le_compat_r; lra].
      - intros j a [Index Scale]%Inputs.
        eapply Rle_trans; [eapply input_is_bounded with (s := s) (e := e);
          eassumption|apply Rplus_le_compat_r, Rmult_le_compat_r; lra].
      - eapply Rle_trans; [eapply next_is_bounded with (s := s) (e := e); try eassumption;
          exact (Models _ _ _ _ _ Within Moves)|].
        apply (Rmult_le_compat_r _ _ _ Excess) in Decay.
        apply (Rmult_le_compat_r _ _ _ (Rle_trans _ _ _ (Rabs_pos _) (Probe 0%nat))) in ByProbe.
        unfold next_excess; lra.
    Qed.
  End Peaks.
End Envelope.

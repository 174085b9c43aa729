(** Theorems 1 to 3, for every run of the supervised loop. *)

From Svo Require Export Guards Doubles.

(** A sequence of numbers that never falls, and is bounded, is constant in the end. *)
Lemma comes_to_rest (f : nat -> nat) top : (forall s t, (s <= t)%nat -> (f s <= f t <= top)%nat) ->
  exists final, in_the_end (fun t => f t = final).
Proof.
  intro Rises; enough (FromAny : forall gap t, (top - f t < gap)%nat ->
    exists final, in_the_end (fun t => f t = final)).
  { apply (FromAny (S top) 0%nat); lia. }
  induction gap as [|gap IH]; intros t Gap; [lia|].
  destruct (ClassicalDedekindReals.sig_forall_dec (fun j => f (t + j)%nat = f t) (fun j => Nat.eq_dec _ _))
    as [(j & Moves)|Stays].
  - apply (IH (t + j)%nat); pose proof (Rises t (t + j)%nat); lia.
  - exists (f t), t; intros s Late; rewrite <- (Stays (s - t)%nat); f_equal; lia.
Qed.

(** A signal that ends within bounds is bounded at all times. *)
Lemma ends_bounded bounds v : ends_within bounds v -> stays_bounded (length bounds) v.
Proof.
  intros Ends j (a & Entry & _)%entry_at.
  destruct (Ends j a 1 Entry Rlt_0_1) as (since & Late); revert Late; generalize (a + 1).
  induction since as [|since IH]; intros bound Late; [exists bound; intro; apply Late; lia|].
  apply (IH (Rmax bound (Rabs (v since j)))); intros t Time; apply Rmax_Rle.
  destruct (Nat.eq_dec t since) as [->|Later]; [right; lra|left; apply Late; lia].
Qed.

Definition loop_limits := (list number * list number)%type.

Section Limits.
  Variables (P : loop_plant) (move : move_relation).
  Let sensors := length (noise_bounds P).

  (** What a probe of that size adds to the excess in each step, and what the excess then tends to. *)
  Definition inflow (E : envelope) (lasting : number) := add (add (by_rounding E) (mul (by_probe E) lasting)) grid_step.
  Definition final_excess (E : envelope) (lasting : number) := quotient (inflow E lasting) (sub one (decay E)).

  Definition output_limit (E : envelope) (lasting : number) (j : nat) :=
    mul (nth j (output_scale E) zero) (add one (final_excess E lasting)).
  Definition input_limit (K : controller) (E : envelope) (lasting : number) (j : nat) :=
    add (mul (nth j (input_scale E) zero) (add one (final_excess E lasting))) (mul (add one (eta P K)) lasting).

  Definition ends_in (lasting : number) (L : loop_limits) (g : guard) : bool :=
    match its_envelope g with
    | Some E => leb (inflow E lasting) (mul (sub one (decay E)) (final_excess E lasting))
                && dominates sensors (fst L) (output_limit E lasting)
                && dominates (actuators P) (snd L) (input_limit (its_controller g) E lasting)
    | None => false
    end.

  (** The largest of the envelopes' limits, as doubles. Every region must have an envelope. *)
  Definition limits_for (guards : list guard) (lasting : number) : option loop_limits :=
    do all <- map_all (fun g => do E <- its_envelope g; Some (its_controller g, E)) guards;
    let worst count limit := tabulate count (fun j =>
      rounded_up (greatest (map (fun '(K, E) => limit K E lasting j) all))) in
    let L := (worst sensors (fun _ => output_limit), worst (actuators P) input_limit) in
    check forallb (ends_in lasting L) guards; Some L.

  (** They have been tested on each. *)
  Lemma limits_for_spec guards lasting L : limits_for guards lasting = Some L -> forall g, In g guards ->
    ends_in lasting L g = true.
  Proof.
    unfold limits_for; intro Found; destruct map_all; [|discriminate].
    destruct forallb eqn:Each; [injection Found as <-|discriminate].
    now apply forallb_forall.
  Qed.

  (** With a probe that goes on, and with one that ends. A single region is never probed. *)
  Definition both_limits (guards : list guard) (probe : number) : option (loop_limits * loop_limits) :=
    do probed <- limits_for guards (if (1 <? length guards)%nat then probe else zero);
    do quiet <- limits_for guards zero; Some (probed, quiet).

  Section Run.
    Variables (guards : list guard) (probe : R) (H : loop_run).
    Hypothesis Guarded : forall g, In g guards -> guard_holds P move g /\ its_envelope g <> None.
    Hypothesis Run : supervised P move guards probe H.

    (** A region's number decides its controller and its envelope. *)
    Lemma acts_once t g K E : nth_error guards (selected H t) = Some g -> acts guards H t K E ->
      (closes H <= t)%nat /\ its_controller g = K /\ its_envelope g = Some E.
    Proof. intros Own (Closed & _ & other & Same & Controller & Envelope); repeat split; congruence. Qed.

    (** The probe's size is not negative. *)
    Lemma probe_size_nonnegative t : 0 <= probe_size H t.
    Proof. exact (Rle_trans _ _ _ (Rabs_pos _) (proj2 (probe_is_small _ _ _ _ _ Run t) 0%nat)). Qed.

    (** The plant's own controller keeps to its envelope, so nothing discards its region. *)
    Lemma actual_is_left t : is_left H t (actual H).
    Proof.
      destruct (in_some_region _ _ _ _ _ Run) as (g & Own & Stays).
      destruct (Guarded g (nth_error_In _ _ Own)) as [Holds Some_].
      destruct (its_envelope g) as [E|] eqn:Envelope; [clear Some_|contradiction].
      destruct (Holds E Envelope) as [[Decay Pushes _ _] Storage].
      destruct (Storage _ Stays) as (Q & Listed & Keeps).
      set (bounded_at s := 0 <= excess H s /\ norm_by Q (stack (plant_order P) (x_at H s) (c_at H s))
        <= 1 + excess H s).
      assert (Acts : forall s, (closes H <= s)%nat -> selected H s = actual H -> is_left H s (actual H) ->
                acts guards H s (its_controller g) E).
      { intros s Closed Selected Left; unfold acts; rewrite Selected; eauto 6. }
      assert (Step : forall s, acts guards H s (its_controller g) E -> bounded_at s ->
                in_envelope P (its_controller g) E (excess H s) (probe_size H s) (y_at H s) (u_at H s) /\
                (selected H (S s) = selected H s -> bounded_at (S s))).
      { intros s Acting [Excess Norm].
        destruct (controller_runs _ _ _ _ _ Run _ _ _ Acting) as (next & Controls & Kept).
        destruct (Keeps s _ _ _ _ _ _ _ _ _ Excess Norm (proj2 (probe_is_small _ _ _ _ _ Run s))
                    (noise_is_bounded _ _ _ _ _ Run s) Controls (plant_moves _ _ _ _ _ Run s)) as [Inside Next].
        split; [exact Inside|]; intro Same; unfold bounded_at; rewrite (Kept Same).
        pose proof (excess_follows _ _ _ _ _ Run _ _ _ Acting Same) as [Follows _].
        pose proof (Rmult_le_pos _ _ (proj1 Decay) Excess) as Decayed.
        pose proof (Rmult_le_pos _ _ (proj2 Pushes) (probe_size_nonnegative s)) as Probed.
        unfold next_excess in *; lra. }
      enough (Both : is_left H t (actual H) /\ ((closes H <= t)%nat -> selected H t = actual H -> bounded_at t))
        by apply Both.
      induction t as [t Earlier] using lt_wf_ind.
      assert (Left : is_left H t (actual H)).
      { apply (observers_are_sound _ _ _ _ _ Run); intros s Before Selected K other Acting.
        destruct (acts_once s g K other ltac:(now rewrite Selected) Acting) as (Closed & <- & Same).
        assert (other = E) as -> by congruence.
        now apply (Step s Acting), Earlier. }
      split; [exact Left|]; intros Closed Selected.
      assert (Cases : takes_over H t \/ exists s, t = S s /\ (closes H <= s)%nat /\ selected H s = selected H t).
      { unfold takes_over; destruct (Nat.eq_dec t (closes H)); [auto|].
        destruct (Nat.eq_dec (selected H (pred t)) (selected H t)); [right; exists (pred t); lia|auto]. }
      destruct Cases as [Switch|(s & -> & Before & Same)].
      - destruct (starts_afresh _ _ _ _ _ Run _ _ _ (Acts t Closed Selected Left) Switch) as (Rest & Excess & Norm).
        split; [exact Excess|rewrite Rest; now apply Norm].
      - destruct (Earlier s ltac:(lia)) as [WasLeft WasBounded].
        apply (Step s); [apply Acts|apply WasBounded|]; congruence.
    Qed.

    (** So some region is always selected. *)
    Lemma selected_is_left t : is_left H t (selected H t) /\ (selected H t <= actual H < length guards)%nat.
    Proof.
      destruct (first_is_selected _ _ _ _ _ Run _ _ (actual_is_left t)) as [Left First].
      repeat split; [exact Left|exact First|exact (only_regions_are_left _ _ _ _ _ Run _ _ (actual_is_left t))].
    Qed.

    (** A region that is left was so before. *)
    Lemma left_before s t j : (s <= t)%nat -> is_left H t j -> is_left H s j.
    Proof. induction 1 as [|t _ IH]; [auto|]; intros Left%(discards_last _ _ _ _ _ Run); auto. Qed.

    (** The selected region's number never falls. *)
    Lemma selected_rises s t : (s <= t)%nat -> (selected H s <= selected H t <= actual H)%nat.
    Proof.
      intro Time; split; [|apply selected_is_left].
      apply (first_is_selected _ _ _ _ _ Run), (left_before _ _ _ Time), selected_is_left.
    Qed.

    (** Each switch raises it. *)
    Lemma few_switches T : (switches H T <= length guards - 1)%nat.
    Proof.
      enough (Counted : (switches H T <= selected H T)%nat) by (pose proof (proj2 (selected_is_left T)); lia).
      unfold switches; induction T as [|T IH]; [cbn; lia|].
      rewrite seq_S, filter_app, app_length; cbn [filter Nat.add].
      pose proof (selected_rises T (S T) ltac:(lia)) as Rises.
      destruct (Nat.eqb_spec (selected H (S T)) (selected H T)); cbn [negb length]; lia.
    Qed.

    (** Some controller is the last. The monitor never discards its region, so the signals stay in its envelope. *)
    Lemma last_controller : exists g E, In g guards /\ its_envelope g = Some E /\ in_the_end (fun t =>
      in_envelope P (its_controller g) E (excess H t) (probe_size H t) (y_at H t) (u_at H t) /\
      excess H (S t) <= next_excess E (excess H t) (probe_size H t) + grid_step).
    Proof.
      destruct (comes_to_rest _ _ selected_rises) as (final & since & Final).
      destruct (nth_error guards final) as [g|] eqn:Own.
      2: apply nth_error_None in Own; pose proof (proj2 (selected_is_left since)); rewrite Final in *; lia.
      pose proof (nth_error_In _ _ Own) as Listed.
      destruct (its_envelope g) as [E|] eqn:Envelope; [|now destruct (Guarded g Listed)].
      exists g, E; repeat (split; [assumption|]); exists (since + closes H)%nat; intros t Late.
      assert (Acting : acts guards H t (its_controller g) E).
      { split; [lia|split; [apply selected_is_left|]]; rewrite Final by lia; eauto. }
      split.
      - apply (monitor_discards _ _ _ _ _ Run); [|exact Acting].
        rewrite Final, <- (Final (t + loop_rate P)%nat) by lia; apply selected_is_left.
      - pose proof (excess_follows _ _ _ _ _ Run _ _ _ Acting ltac:(now rewrite !Final by lia)) as Follows.
        unfold grid_step; rewrite value_two_to; lra.
    Qed.

    (** That envelope tends to limits. *)
    Lemma ends_in_limits (lasting : number) L : (forall g, In g guards -> ends_in lasting L g = true) ->
      in_the_end (fun t => probe_size H t <= lasting) ->
      (length (fst L) = sensors /\ ends_within (fst L) (y_at H)) /\ length (snd L) = actuators P /\
        ends_within (snd L) (u_at H).
    Proof.
      intros Limits Lasting; destruct last_controller as (g & E & Listed & Envelope & Last).
      destruct (proj1 (Guarded g Listed) E Envelope)
        as [[Decay Pushes [OutputCount OutputSigns] [InputCount InputSigns]] _].
      specialize (Limits g Listed); unfold ends_in in Limits; rewrite Envelope in Limits.
      apply andb_prop in Limits as [[Final%leb_true [Ys Outputs]%dominates_sound]%andb_prop [Us
      Inputs]%dominates_sound].
      unfold inflow at 1 in Final; rewrite !value_add, !value_mul, value_sub, value_one in Final.
      pose proof (both_in_the_end _ _ _ Last Lasting (fun t => @conj _ _)) as Both; cbn beta in Both.
      assert (Settles : forall scale margin, 0 <= scale -> 0 < margin ->
                in_the_end (fun t => scale * (excess H t - final_excess E lasting) <= margin)).
      { intros scale margin Scale Margin; apply (settles _ _ _ _ _ Decay Scale Margin).
        apply (both_in_the_end _ _ _ Last Lasting); intros t [_ Next] Small%(Rmult_le_compat_l _ _ _ (proj2 Pushes)).
        unfold next_excess in Next; lra. }
      split; (split; [assumption|]); intros j bound margin Entry Margin.
      - apply Outputs in Entry as [Index Limit]; unfold output_limit in Limit.
        rewrite value_mul, value_add, value_one, <- vector_of_nth in Limit.
        destruct (entry_at (output_scale E) j ltac:(fold sensors in OutputCount; lia)) as (a & Scale & Value).
        rewrite Value in Limit.
        apply (both_in_the_end _ _ _ Last (Settles a margin (OutputSigns _ _ Scale) Margin)).
        intros t [[Inside _] _] Settled; specialize (Inside _ _ Scale); lra.
      - apply Inputs in Entry as [Index Limit]; unfold input_limit in Limit.
        destruct (value_eta P (its_controller g)) as [Eta Sign].
        rewrite value_add, !value_mul, !value_add, value_one, <- vector_of_nth, Eta in Limit.
        destruct (entry_at (input_scale E) j ltac:(lia)) as (a & Scale & Value).
        rewrite Value in Limit.
        apply (both_in_the_end _ _ _ Both (Settles a margin (InputSigns _ _ Scale) Margin)).
        intros t [[[_ Inside] _] Small] Settled; specialize (Inside _ _ Scale).
        pose proof (Rmult_le_compat_l _ _ _ Sign Small) as Direct; lra.
    Qed.

    (** Once one region is left, it is the plant's for good. *)
    Lemma one_region_left : theorem_2 H.
    Proof.
      intros since only Only; pose proof (Only _ (actual_is_left since)) as <-.
      split; [reflexivity|]; intros t Late.
      assert (Alone : forall j, is_left H t j -> j = actual H)
        by (intros j Left; exact (Only _ (left_before _ _ _ Late Left))).
      pose proof (Alone _ (proj1 (selected_is_left t))) as Selected.
      split; [exact Selected|]; intro i.
      pose proof (proj2 (probe_is_small _ _ _ _ _ Run t) i) as Small.
      rewrite (probe_needs_rivals _ _ _ _ _ Run t), abs_between in Small by (rewrite Selected; exact Alone); lra.
    Qed.
  End Run.

  (** Theorems 1 to 3 hold if every region has an envelope. *)
  Theorem supervisor_sound guards probe probed quiet H : (forall g, In g guards -> guard_holds P move g) ->
    both_limits guards probe = Some (probed, quiet) -> supervised P move guards probe H ->
    theorem_1 P guards H /\ theorem_2 H /\ theorem_3 H probed quiet.
  Proof.
    unfold both_limits; intros Holds Found Run.
    destruct (limits_for guards (if (1 <? length guards)%nat then _ else _)) eqn:Probed; [|discriminate].
    destruct (limits_for guards zero) eqn:Quiet in Found; [injection Found as -> ->|discriminate].
    assert (Guarded : forall g, In g guards -> guard_holds P move g /\ its_envelope g <> None).
    { intros g Listed; split; [now apply Holds|].
      apply (limits_for_spec _ _ _ Quiet) in Listed; unfold ends_in in Listed; now destruct (its_envelope g). }
    destruct (ends_in_limits _ _ _ Guarded Run _ _ (limits_for_spec _ _ _ Probed)) as ([Ys Outputs] & Us & Inputs).
    { exists 0%nat; intros t _; destruct (Nat.ltb_spec 1 (length guards)); [apply Run|].
      rewrite value_zero; right; apply Run; intros j Left%(only_regions_are_left _ _ _ _ _ Run).
      pose proof (proj2 (selected_is_left _ _ _ Guarded Run t)); lia. }
    split; [|split; [exact (one_region_left _ _ _ Guarded Run)|split; [now split|]]].
    - split; [exact (actual_is_left _ _ _ Guarded Run)|split; [exact (few_switches _ _ _ Guarded Run)|]].
      fold sensors; rewrite <- Ys, <- Us; split; now apply ends_bounded.
    - intros (since & Ends).
      destruct (ends_in_limits _ _ _ Guarded Run _ _ (limits_for_spec _ _ _ Quiet))
        as ([_ QuietOutputs] & _ & QuietInputs).
      + exists since; intros t ->%Ends; rewrite value_zero; lra.
      + now split.
  Qed.
End Limits.

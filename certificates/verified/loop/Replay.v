(** The input samples of one period: each input is the selected controller's, and the monitor sees each. *)

From Svo Require Export Guards.

(** A region's guard, with the growth that stands in for its observer. *)
Record sentry := { its_guard : guard; its_growth : growth }.

(** The selected region, its controller's state, the monitor's excess, and whether a signal has left the envelope. *)
Record watch := { watched : sentry; own_state : list number; its_excess : number; tripped : bool }.

(** Whether v is M w + added, but for a share η of the terms' magnitudes. [sizes] is |w|. *)
Fixpoint replays (eta : number) (M : matrix) (w sizes added v : list number) : bool :=
  match M with
  | [] => true
  | row :: M =>
      let extra := hd zero added in
      leb (abs (sub (sub (hd zero v) (inner row w)) extra))
        (add (mul eta (add (inner (map abs row) sizes) (abs extra))) underflow)
      && replays eta M w sizes (tl added) (tl v)
  end.

(** The test is right. *)
Lemma replays_sound P K w M : forall added v, replays (eta P K) M w (map abs w) added v = true ->
  computes P K M (vector_of w) (vector_of added) (vector_of v).
Proof.
  induction M as [|first M IH]; intros added v Test [|i] row Row; try discriminate Row; cbn [replays] in Test;
    apply andb_prop in Test as [Near%leb_true Others].
  - injection Row as <-; unfold underflow in Near.
    rewrite value_add, value_mul, value_add, !value_abs, !value_sub, !value_inner, value_two_to in Near.
    now rewrite !vector_of_head, terms_dot, <- vector_abs, <- (proj1 (value_eta P K)).
  - rewrite !vector_of_tail; exact (IH _ _ Others i row Row).
Qed.

(** Whether some |v_j| is above scale_j·factor + direct. *)
Fixpoint exceeds (scale : list number) (factor direct : number) (v : list number) : bool :=
  match scale with
  | [] => false
  | a :: scale => negb (leb (abs (hd zero v)) (add (mul a factor) direct)) || exceeds scale factor direct (tl v)
  end.

(** It raises no false alarm. *)
Lemma exceeds_never (factor direct : number) scale : forall v,
  (forall j (a : number), nth_error scale j = Some a -> Rabs (vector_of v j) <= a * factor + direct) ->
  exceeds scale factor direct v = false.
Proof.
  induction scale as [|a scale IH]; intros v Within; cbn [exceeds]; [reflexivity|].
  apply orb_false_intro.
  - destruct leb eqn:Test; [reflexivity|apply leb_false in Test].
    specialize (Within 0%nat a eq_refl).
    rewrite value_abs, value_add, value_mul, <- vector_of_head in Test; lra.
  - apply IH; intros j b Entry; rewrite <- vector_of_tail; exact (Within (S j) b Entry).
Qed.

(** The empty list stands for zeros. *)
Lemma vector_of_empty : vector_of [] = zeros.
Proof. extensionality i; apply vector_of_nil. Qed.

Section Replay.
  Variables (P : loop_plant) (move : move_relation).
  Let n := plant_order P.

  (** * A switch *)

  (** Each |x_i| is at most its size. *)
  Definition has_sizes (sizes : list number) (x : vector) := forall i, Rabs (stack n x zeros i) <= vector_of sizes i.

  (** The controller's state is zero, and the sizes bound the excess. *)
  Definition switch_to (s : sentry) (sizes : list number) : option watch :=
    do norms <- match its_envelope (its_guard s) with Some E =>
      map_all (fun Q => size_in Q sizes) (storages E) | None => Some [] end;
    Some {| watched := s; own_state := repeat zero (order (its_controller (its_guard s)));
            its_excess := on_grid (greatest (map (fun a => sub a one) norms)); tripped := false |}.

  (** No signal has left the envelope, and the excess is no less than the true one. *)
  Definition watch_holds (Q : matrix) (w : watch) (x : vector) := tripped w = false /\
    forall E, its_envelope (its_guard (watched w)) = Some E ->
      0 <= its_excess w /\ norm_by Q (stack n x (vector_of (own_state w))) <= 1 + its_excess w.

  (** So it is at a switch. *)
  Lemma switch_to_sound s sizes w : switch_to s sizes = Some w -> watched w = s /\ forall Q x,
    (forall E, its_envelope (its_guard s) = Some E -> In Q (storages E)) -> has_sizes sizes x -> watch_holds Q w x.
  Proof.
    unfold switch_to; intro Switch.
    destruct (match its_envelope _ with Some _ => _ | None => _ end) as [norms|] eqn:Norms; [|discriminate].
    injection Switch as <-; split; [reflexivity|]; intros Q x Storage Sizes; split; [reflexivity|].
    cbn [watched own_state its_excess]; intros E Envelope; rewrite Envelope in Norms.
    destruct (map_all_in _ _ _ _ Norms (Storage E Envelope)) as (a & Size & Listed).
    set (excesses := map _ norms); destruct (greatest_spec excesses) as [Sign Above].
    specialize (Above _ (in_map (fun a => sub a one) _ _ Listed)); rewrite value_sub, value_one in Above.
    pose proof (on_grid_above (greatest excesses)) as Grid.
    replace (vector_of (repeat zero _)) with zeros.
    - pose proof (size_in_sound _ _ _ _ Size Sizes); lra.
    - extensionality i; now rewrite vector_of_nth, nth_repeat, value_zero.
  Qed.

  (** * An input sample. [next] is the controller's state after it, and [size] is that of the probe. *)

  Definition take_tick (share size : number) (probe : list number) (w : watch) (own : tick) (next : list number) :
    option watch :=
    let g := its_guard (watched w) in
    let K := its_controller g in
    let u := tick_input own in
    do y <- tick_output own;
    let reading := own_state w ++ y in
    let sizes := map abs reading in
    check (length (own_state w) =? order K)%nat && (length next =? order K)%nat
          && replays share (to_state K) reading sizes [] next && replays share (to_input K) reading sizes probe u;
    Some match its_envelope g with
         | None => {| watched := watched w; own_state := next; its_excess := its_excess w; tripped := tripped w |}
         | Some E =>
             let factor := add one (its_excess w) in
             {| watched := watched w; own_state := next;
                its_excess := on_grid (add (add (mul (decay E) (its_excess w)) (by_rounding E))
                  (mul (by_probe E) size));
                tripped := tripped w || exceeds (output_scale E) factor zero y
                           || exceeds (input_scale E) factor (mul (add one share) size) u |}
         end.

  Fixpoint take_ticks (share size : number) (probe : list number) (w : watch) (ticks : list tick) (states : matrix) :
    option watch :=
    match ticks, states with
    | [], [] => Some w
    | own :: ticks, next :: states => do w <- take_tick share size probe w own next;
      take_ticks share size probe w ticks states
    | _, _ => None
    end.

  (** The same region stays selected. *)
  Lemma take_tick_watched share size probe w own next w' : take_tick share size probe w own next = Some w' ->
    watched w' = watched w.
  Proof.
    unfold take_tick; intro Taken; destruct (tick_output own); [|discriminate].
    destruct (_ && _); [injection Taken as <-|discriminate]; now destruct its_envelope.
  Qed.

  (** So it does through a period. *)
  Lemma take_ticks_watched share size probe w' ticks : forall w states,
    take_ticks share size probe w ticks states = Some w' -> watched w' = watched w.
  Proof.
    induction ticks as [|own ticks IH]; intros w [|next states] Taken; try discriminate; cbn [take_ticks] in Taken;
      [congruence|].
    destruct take_tick eqn:First; [|discriminate].
    rewrite (IH _ _ Taken); exact (take_tick_watched _ _ _ _ _ _ _ First).
  Qed.

  Section Plant.
    Variables (s : sentry) (Q : matrix) (p : vector) (size : number) (probe : list number).
    Let K := its_controller (its_guard s).
    Hypothesis Keeps : forall E, its_envelope (its_guard s) = Some E ->
      contracting P E /\ keeps_envelope P move K E Q p.
    Hypothesis Probe : forall i, Rabs (vector_of probe i) <= size.

    (** A plant in the selected region does not trip the monitor. *)
    Lemma take_tick_sound w own next w' x x' : take_tick (eta P K) size probe w own next = Some w' -> watched w = s ->
      (forall y, tick_output own = Some y -> measures P x (vector_of y)) ->
        goes_to P move p x (vector_of (tick_input own)) x' ->
      watch_holds Q w x -> watch_holds Q w' x'.
    Proof.
      unfold take_tick, watch_holds; intros Taken Watched Noise Moves [Calm Bounded].
      rewrite (take_tick_watched _ _ _ _ _ _ _ Taken); rewrite Watched in *; fold K in Taken.
      destruct (tick_output own) as [y|]; [|discriminate].
      destruct (_ && _) eqn:Test in Taken; [injection Taken as <-|discriminate].
      apply andb_prop in Test as [[[Order%Nat.eqb_eq _]%andb_prop State%replays_sound]%andb_prop Input%replays_sound].
      rewrite vector_app, Order in State, Input; rewrite vector_of_empty in State.
      destruct (its_envelope (its_guard s)) as [E|]; cbn [tripped its_excess own_state]; [|now split].
      destruct (Keeps E eq_refl) as [[Decay Pushes _ _] Step], (Bounded E eq_refl) as [Excess Norm].
      destruct (Step _ _ _ _ _ _ _ _ _ Excess Norm Probe (Noise y eq_refl) (conj State Input) Moves)
        as [[Outputs Inputs] Next].
      split.
      - rewrite Calm, !exceeds_never; [reflexivity|intros j a Scale..].
        + rewrite value_mul, !value_add, value_one, (proj1 (value_eta P K)); now apply Inputs.
        + rewrite value_add, value_one, value_zero, Rplus_0_r; now apply Outputs.
      - intros _ _; set (exact := add (add _ _) _); pose proof (on_grid_above exact) as Grid.
        unfold exact at 1 in Grid; rewrite !value_add, !value_mul in Grid.
        pose proof (Rmult_le_pos _ _ (proj1 Decay) Excess) as Decayed.
        pose proof (Rmult_le_pos _ _ (proj2 Pushes) (Rle_trans _ _ _ (Rabs_pos _) (Probe 0%nat))) as Probed.
        unfold next_excess in Next; fold n in Next; lra.
    Qed.

    (** Nor does it in a whole period. *)
    Lemma take_ticks_sound w' final ticks : forall w states x, take_ticks (eta P K) size probe w ticks states
      = Some w' ->
      watched w = s -> gives P move p x ticks final -> watch_holds Q w x -> watch_holds Q w' final.
    Proof.
      induction ticks as [|own ticks IH]; intros w [|next states] x Taken Watched Gives Holds; try discriminate;
        cbn [take_ticks gives] in *; [congruence|].
      destruct take_tick as [between|] eqn:First; [|discriminate].
      destruct Gives as (Noise & x' & Moves & Later).
      apply (IH _ _ x' Taken); [|exact Later|exact (take_tick_sound _ _ _ _ _ _ First Watched Noise Moves Holds)].
      now rewrite (take_tick_watched _ _ _ _ _ _ _ First).
    Qed.
  End Plant.

  (** * With no observer, a bound on the state is carried through the inputs *)

  Definition grown_once (G : growth) (size : number) (own : tick) : number :=
    on_grid (add (add (mul (by_size G) size) (mul (by_control G) (greatest (map abs (tick_input own))))) (by_push G)).
  Definition grown (G : growth) (sizes : list number) (ticks : list tick) : list number :=
    repeat (fold_left (grown_once G) ticks (greatest sizes)) n.

  (** It holds at the end of the period. *)
  Lemma grown_sound b G p final ticks sizes x : growth_holds P move b G -> within b p ->
    gives P move p x ticks final -> has_sizes sizes x -> has_sizes (grown G sizes ticks) final.
  Proof.
    intros Growth Within Gives Sizes.
    assert (Start : is_below P (greatest sizes) x).
    { split; [apply greatest_spec|]; intros i Index.
      rewrite <- (stack_upper n x zeros i Index); exact (Rle_trans _ _ _ (Sizes i) (greatest_above _ _)). }
    clear Sizes; unfold grown; revert x Gives Start; generalize (greatest sizes).
    induction ticks as [|own ticks IH]; intros size x Gives Below; cbn [gives fold_left] in *.
    - subst final; intro i; unfold stack, vector_of; destruct (Nat.ltb_spec i n) as [Index|Beyond].
      + rewrite nth_error_repeat by exact Index; now apply Below.
      + rewrite (proj2 (nth_error_None _ _)) by now rewrite repeat_length.
        right; apply Rabs_R0.
    - destruct Gives as (_ & x' & Moves & Later); apply (IH _ x' Later).
      destruct (Growth _ _ _ _ _ (greatest (map abs (tick_input own))) Within Moves Below) as [Sign Next].
      { intro j; pose proof (greatest_above (map abs (tick_input own)) j) as Above; now rewrite vector_abs in Above. }
      unfold grown_once; set (exact := add (add _ _) _); pose proof (on_grid_above exact) as Grid.
      unfold exact at 1 in Grid; rewrite !value_add, !value_mul in Grid.
      split; [|intros i Index%Next]; lra.
  Qed.
End Replay.

(** The supervisor through a log, one line at a time. A region that its monitor discards has no plant that made this
    log. *)

From Svo Require Export Replay Json.

(** A period has the regions that nothing else has discarded, its input samples, and, once the loop is closed, the
    controller's state after each of those and the probe. *)
Inductive loop_line :=
| NextSample
| BoxLine (region : string) (k : nat) (b : box)
| PeriodLine (k : nat) (survivors : list string) (ticks : list tick) (acted : option (matrix * list number)).

(** [waiting] has the regions that may yet be selected, each with a bound on |x| from before the [last_ticks]. [fresh]
    has the observers' bounds from after them. [drawn] has the envelope on y at each sample, the newest first. *)
Record monitor := {
  periods_seen : nat; last_ticks : list tick; is_complete : bool;
  waiting : list (sentry * list number); fresh : list (string * list number); watching : option watch;
  tripped_at : list (sentry * nat); drawn : list (option (list number)) }.

Definition name_of (s : sentry) := name (guarded (its_guard s)).

Definition new_monitor (sentries : list sentry) (sizes : list number) : monitor :=
  {| periods_seen := 0; last_ticks := []; is_complete := true; waiting := map (fun s => (s, sizes)) sentries; fresh :=
    [];
     watching := None; tripped_at := []; drawn := [] |}.

Definition allowed_outputs (w : watch) : option (list number) :=
  do E <- its_envelope (its_guard (watched w)); Some (map (mul (add one (its_excess w))) (output_scale E)).

(** What a key leads to is in the list. *)
Lemma lookup_listed {A} key (pairs : list (string * A)) v : lookup key pairs = Some v -> In (key, v) pairs.
Proof.
  unfold lookup; destruct find as [[own value]|] eqn:Found; [|discriminate].
  apply find_some in Found as [Listed <-%String.eqb_eq]; now intros [= <-].
Qed.

Section Monitor.
  Variables (P : loop_plant) (move : move_relation) (probe : number).

  Definition sizes_within (b : sides) := do sizes <- magnitude b; check (length sizes =? plant_order P)%nat; Some sizes.

  (** They bound a state in that box. *)
  Lemma sizes_within_sound b sizes x : sizes_within b = Some sizes -> inside b x -> has_sizes P sizes x.
  Proof.
    unfold sizes_within; intros Found Inside i.
    destruct (magnitude b) as [own|] eqn:Magnitude; [|discriminate].
    destruct (Nat.eqb_spec (length own) (plant_order P)) as [<-|]; [injection Found as <-|discriminate].
    unfold stack; destruct (Nat.ltb_spec i (length own)) as [Index|Beyond].
    - destruct (entry_at _ _ Index) as (a & Entry & ->); exact (magnitude_sound _ _ _ Inside Magnitude _ _ Entry).
    - rewrite vector_of_nth, nth_overflow, value_zero by exact Beyond; right; apply Rabs_R0.
  Qed.

  (** The regions that still wait, with their bounds at the present sample. *)
  Definition still_waiting (m : monitor) (survivors : list string) : list (sentry * list number) :=
    map (fun '(s, old) => (s, match lookup (name_of s) (fresh m) with Some sizes => sizes | None =>
      grown P (its_growth s) old (last_ticks m) end))
        (filter (fun '(s, _) => among survivors (name_of s)) (waiting m)).

  (** The first region that is left, and the others. *)
  Definition first_left (m : monitor) (survivors : list string) : option (watch * list (sentry * list number)) :=
    match (do w <- watching m; check among survivors (name_of (watched w)); Some w), still_waiting m survivors with
    | Some w, others => Some (w, others)
    | None, (s, sizes) :: others => do w <- switch_to s sizes; Some (w, others)
    | None, [] => None
    end.

  Definition after_period (m : monitor) (ticks : list tick) others now envelope : monitor :=
    {| periods_seen := S (periods_seen m); last_ticks := ticks; is_complete := (length ticks =? loop_rate P)%nat;
       waiting := others; fresh := []; watching := now; tripped_at := tripped_at m; drawn := envelope :: drawn m |}.

  Definition supervise (m : monitor) (l : loop_line) : option monitor :=
    match l with
    | NextSample =>
        check is_complete m;
        Some match (do w <- watching m; check tripped w; Some w) with
             | None => m
             | Some w => {| periods_seen := periods_seen m; last_ticks := last_ticks m; is_complete := is_complete m;
                            waiting := waiting m; fresh := fresh m; watching := None;
                            tripped_at := (watched w, periods_seen m) :: tripped_at m; drawn := drawn m |}
             end
    | BoxLine region k b =>
        check (k =? periods_seen m)%nat; do sizes <- sizes_within (sides_of b);
        Some {| periods_seen := periods_seen m; last_ticks := last_ticks m; is_complete := is_complete m; waiting :=
          waiting m;
                fresh := (region, sizes) :: fresh m; watching := watching m; tripped_at := tripped_at m; drawn :=
                  drawn m |}
    | PeriodLine k survivors ticks acted =>
        check (k =? periods_seen m)%nat && is_complete m;
        match acted with
        | None => Some (after_period m ticks (still_waiting m survivors) None None)
        | Some (states, added) =>
            do (w, others) <- first_left m survivors;
            let size := match others with [] => zero | _ => probe end in
            check leb zero size && forallb (fun a => eqb (abs a) size) added;
            do next <- take_ticks (eta P (its_controller (its_guard (watched w)))) size added w ticks states;
            Some (after_period m ticks others (Some next) (allowed_outputs w))
        end
    end.

  Fixpoint supervise_all (m : monitor) (lines : list loop_line) : option monitor :=
    match lines with [] => Some m | l :: lines => do m <- supervise m l; supervise_all m lines end.

  (** Every region that the monitor has is one of these. *)
  Definition keeps_among (all : list sentry) (m : monitor) :=
    incl (map fst (waiting m)) all /\ (forall w, watching m = Some w -> In (watched w) all) /\
      incl (map fst (tripped_at m)) all.

  (** No line brings another. *)
  Lemma supervise_among all m l m' : supervise m l = Some m' -> keeps_among all m -> keeps_among all m'.
  Proof.
    intros Step Among; pose proof Among as (Waiting & Watching & Tripped).
    destruct l as [|own k b|k survivors ticks acted]; cbn [supervise] in Step.
    - destruct (is_complete m) in Step at 1; [injection Step as <-|discriminate].
      destruct (watching m) as [w|]; [destruct (tripped w)|]; try exact Among.
      split; [exact Waiting|split; [discriminate|apply incl_cons; [now apply Watching|exact Tripped]]].
    - destruct (k =? _)%nat; [|discriminate].
      destruct sizes_within; [injection Step as <-; exact Among|discriminate].
    - destruct (_ && _) in Step; [|discriminate].
      assert (Still : incl (map fst (still_waiting m survivors)) all).
      { unfold still_waiting; rewrite map_map; intros ? ([s old] & <- & [Listed _]%filter_In)%in_map_iff.
        exact (Waiting _ (in_map fst _ _ Listed)). }
      destruct acted as [[states added]|]; [|injection Step as <-; now split].
      destruct first_left as [[w others]|] eqn:First; [|discriminate].
      destruct (_ && _) in Step; [|discriminate].
      destruct take_ticks eqn:Taken; [injection Step as <-; apply take_ticks_watched in Taken|discriminate].
      enough (Chosen : In (watched w) all /\ incl (map fst others) all).
      { split; [apply Chosen|split; [intros ? [= <-]; now rewrite Taken|exact Tripped]]. }
      unfold first_left in First; destruct (do w <- watching m; _) eqn:Old in First.
      + injection First as -> <-; split; [apply Watching|exact Still].
        destruct (watching m); [|discriminate]; destruct among; [exact Old|discriminate].
      + destruct (still_waiting m survivors) as [|[s sizes] rest]; [discriminate|].
        destruct switch_to eqn:Switch; [injection First as -> ->|discriminate].
        apply (switch_to_sound P) in Switch as [-> _]; now apply incl_cons_inv.
  Qed.

  (** So it discards only regions that it was given. *)
  Lemma tripped_among sentries sizes lines final s k : supervise_all (new_monitor sentries sizes) lines = Some final ->
    In (s, k) (tripped_at final) -> In s sentries.
  Proof.
    intros Run Listed%(in_map fst); enough (Among : keeps_among sentries final) by now apply Among.
    assert (First : keeps_among sentries (new_monitor sentries sizes)).
    { split; [cbn; rewrite map_map, map_id; apply incl_refl|split; [discriminate|intros ? []]]. }
    revert Run First; generalize (new_monitor sentries sizes).
    induction lines as [|l lines IH]; cbn [supervise_all]; intros m Run Among; [congruence|].
    destruct (supervise m l) eqn:Step; [|discriminate].
    exact (IH _ Run (supervise_among _ _ _ _ Step Among)).
  Qed.

  Definition sentry_holds (s : sentry) :=
    guard_holds P move (its_guard s) /\ growth_holds P move (range (guarded (its_guard s))) (its_growth s).

  (** A trajectory in the region of s, which fits the log up to the sample [last]. *)
  Section Trajectory.
    Variables (s : sentry) (T : trajectory) (last : nat).
    Let region := guarded (its_guard s).
    Hypothesis Proved : sentry_holds s.
    Hypothesis Stays : stays_in (range region) (needs_constant (its_guard s)) (parameters T).

    Definition line_holds (l : loop_line) : Prop :=
      match l with
      | NextSample => True
      | BoxLine own k b => own = name region -> (k <= last)%nat -> within b (state T k)
      | PeriodLine k _ ticks _ =>
          (k < last)%nat -> length ticks = loop_rate P ->
            gives P move (parameters T k) (state T k) ticks (state T (S k))
      end.

    Section Storage.
      Variable Q : matrix.
      Hypothesis Storage : forall E, its_envelope (its_guard s) = Some E ->
        In Q (storages E) /\ contracting P E /\
          forall k, keeps_envelope P move (its_controller (its_guard s)) E Q (parameters T k).

      Definition is_in_time (m : monitor) := is_complete m = true /\ (periods_seen m <= last)%nat.

      Record monitor_holds (m : monitor) : Prop := {
        trips_later : forall k, In (s, k) (tripped_at m) -> (last < k)%nat;
        fresh_hold : forall sizes, In (name region, sizes) (fresh m) -> (periods_seen m <= last)%nat ->
          has_sizes P sizes (state T (periods_seen m));
        waiting_holds : forall sizes, is_in_time m -> In (s, sizes) (waiting m) ->
          exists k, has_sizes P sizes (state T k) /\
            gives P move (parameters T k) (state T k) (last_ticks m) (state T (periods_seen m));
        watching_holds : forall w, is_in_time m -> watching m = Some w -> watched w = s ->
          watch_holds P Q w (state T (periods_seen m)) }.

      (** The observer's bound holds, or else the one that has grown. *)
      Lemma still_waiting_sound m survivors sizes : monitor_holds m -> is_in_time m ->
        In (s, sizes) (still_waiting m survivors) ->
        has_sizes P sizes (state T (periods_seen m)).
      Proof.
        intros Holds Current ([own old] & [= -> <-] & [Listed _]%filter_In)%in_map_iff.
        destruct lookup eqn:Fresh.
        - exact (fresh_hold _ Holds _ (lookup_listed _ _ _ Fresh) (proj2 Current)).
        - destruct (waiting_holds _ Holds _ Current Listed) as (k & Sizes & Gives).
          exact (grown_sound _ _ _ _ _ _ _ _ _ (proj2 Proved) (proj1 Stays k) Gives Sizes).
      Qed.

      (** The selected region's excess is right, whether or not this is a switch. *)
      Lemma first_left_sound m survivors w others : first_left m survivors = Some (w, others) -> monitor_holds m ->
        is_in_time m ->
        incl others (still_waiting m survivors) /\ (watched w = s -> watch_holds P Q w (state T (periods_seen m))).
      Proof.
        unfold first_left; intros First Holds Current.
        destruct (do w <- watching m; _) as [old|] eqn:Old in First.
        - injection First as -> <-; split; [apply incl_refl|].
          apply (watching_holds _ Holds _ Current).
          destruct (watching m); [|discriminate]; destruct among; [exact Old|discriminate].
        - pose proof (fun sizes => still_waiting_sound m survivors sizes Holds Current) as Sizes.
          destruct (still_waiting m survivors) as [|[own sizes] rest]; [discriminate|].
          destruct switch_to eqn:Switch; [injection First as -> ->|discriminate].
          apply (switch_to_sound P) in Switch as [-> Starts].
          split; [apply incl_tl, incl_refl|]; intros ->.
          apply Starts; [apply Storage|apply Sizes; now left].
      Qed.

      (** What is needed of a period. *)
      Lemma after_period_holds m survivors ticks acted others now envelope : monitor_holds m -> is_complete m = true ->
        line_holds (PeriodLine (periods_seen m) survivors ticks acted) ->
        (is_in_time m -> incl others (still_waiting m survivors)) ->
        (forall w final, is_in_time m -> now = Some w -> watched w = s ->
           gives P move (parameters T (periods_seen m)) (state T (periods_seen m)) ticks final ->
             watch_holds P Q w final) ->
        monitor_holds (after_period m ticks others now envelope).
      Proof.
        intros Holds Complete Gives Others Watch.
        constructor; unfold is_in_time;
          cbn [after_period periods_seen last_ticks is_complete waiting fresh watching tripped_at].
        - apply Holds.
        - intros sizes [].
        - intros sizes [Whole%Nat.eqb_eq Time] Listed; assert (Current : is_in_time m) by (split; [exact Complete|lia]).
          exists (periods_seen m); split; [|now apply Gives].
          exact (still_waiting_sound _ _ _ Holds Current (Others Current _ Listed)).
        - intros w [Whole%Nat.eqb_eq Time] Now Watched.
          apply Watch; [split; [exact Complete|lia]|exact Now|exact Watched|now apply Gives].
      Qed.

      (** Each line keeps all that true. *)
      Lemma supervise_sound m l m' : supervise m l = Some m' -> line_holds l -> monitor_holds m -> monitor_holds m'.
      Proof.
        intros Step Line Holds; destruct l as [|own k b|k survivors ticks acted]; cbn [supervise] in Step.
        - destruct (is_complete m) eqn:Complete in Step at 1; [injection Step as <-|discriminate].
          destruct (watching m) as [w|] eqn:Watching; [|exact Holds].
          destruct (tripped w) eqn:Tripped; [|exact Holds].
          constructor; [|apply Holds|apply Holds|discriminate].
          intros k [[= Watched <-]|Earlier]; [|now apply Holds].
          apply Nat.nle_gt; intro Time.
          destruct (watching_holds _ Holds w (conj Complete Time) Watching Watched); congruence.
        - destruct (Nat.eqb_spec k (periods_seen m)) as [->|]; [|discriminate].
          destruct sizes_within eqn:Sizes; [injection Step as <-|discriminate].
          constructor; [apply Holds| |apply Holds..].
          intros sizes [[= Own <-]|Earlier] Time; [|now apply Holds].
          now apply (sizes_within_sound _ _ _ Sizes), inside_sides_of, Line.
        - destruct (_ && _) eqn:Test in Step; [apply andb_prop in Test as [->%Nat.eqb_eq Complete]|discriminate].
          destruct acted as [[states added]|].
          2: injection Step as <-; apply (after_period_holds _ _ _ _ _ _ _ Holds Complete Line);
            [intro; apply incl_refl|discriminate].
          destruct first_left as [[w others]|] eqn:First; [|discriminate].
          set (size := match others with [] => zero | _ => probe end) in Step; clearbody size.
          destruct (_ && _) eqn:Probe in Step; [apply andb_prop in Probe as [Sign%leb_true Sizes]|discriminate].
          destruct take_ticks as [next|] eqn:Taken; [injection Step as <-|discriminate].
          pose proof (first_left_sound _ _ _ _ First Holds) as Selected.
          apply (after_period_holds _ _ _ _ _ _ _ Holds Complete Line); [apply Selected|].
          intros ? final Current [= <-] Watched Gives.
          rewrite (take_ticks_watched _ _ _ _ _ _ _ Taken) in Watched; rewrite Watched in Taken.
          refine (take_ticks_sound P move s Q _ _ _ _ _ _ _ _ _ _ _ Taken Watched Gives
            (proj2 (Selected Current) Watched)).
          + intros E (_ & Contracting & Keeps)%Storage; now split.
          + intro i; unfold vector_of; destruct (nth_error added i) eqn:Entry; [|now rewrite Rabs_R0, <- value_zero].
            rewrite forallb_forall in Sizes; rewrite <- value_abs; right.
            exact (eqb_true _ _ (Sizes _ (nth_error_In _ _ Entry))).
      Qed.
    End Storage.

    (** The monitor does not discard its region by then. *)
    Theorem monitor_sound sentries sizes lines final k : supervise_all (new_monitor sentries sizes) lines
      = Some final ->
      has_sizes P sizes (state T 0%nat) -> Forall line_holds lines -> In (s, k) (tripped_at final) -> (last < k)%nat.
    Proof.
      intros Run Start Lines.
      assert (exists Q, forall E, its_envelope (its_guard s) = Some E -> In Q (storages E) /\ contracting P E /\
                forall k, keeps_envelope P move (its_controller (its_guard s)) E Q (parameters T k)) as (Q & Storage).
      { destruct (its_envelope (its_guard s)) as [E|] eqn:Envelope; [|now exists []].
        destruct (proj1 Proved E Envelope) as [Contracting Kept]; destruct (Kept _ Stays) as (Q & Listed & Keeps).
        exists Q; now intros ? [= <-]. }
      apply (trips_later Q).
      assert (First : monitor_holds Q (new_monitor sentries sizes)).
      { constructor; [intros ? []|intros ? []| |discriminate].
        intros own _ (? & [= _ <-] & _)%in_map_iff; now exists 0%nat. }
      revert Run First; generalize (new_monitor sentries sizes).
      induction Lines as [|l lines Line _ IH]; cbn [supervise_all]; intros m Run Holds; [congruence|].
      destruct (supervise m l) eqn:Step; [|discriminate].
      exact (IH _ Run (supervise_sound Q Storage _ _ _ Step Line Holds)).
    Qed.
  End Trajectory.
End Monitor.

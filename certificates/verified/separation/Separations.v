(** A separation's pairs, one after another, and what follows once they are all there. *)

From Svo Require Export Experiments.

(** A box of one region's plants, and another region. *)
Record box_pair := { own_region : region; claimed_box : box; other_region : region }.

(** A pair's test, and the range of each measurement in its other region. *)
Record proved_pair := { paired : box_pair; its_test : test; other_ranges : box }.

(** An experiment, with the pairs that are proved of it and those that are still to come. *)
Record separator := {
  its_experiment : experiment; its_claim : separation;
  pairs_due : list box_pair; pairs_proved : list proved_pair; responses : list known_response }.

Definition others_than (St : statement) (r : region) : list region :=
  filter (fun other => negb (String.eqb (name other) (name r))) (regions St).

(** The boxes of a region that need a proof. Parameters that vary may move from one to another, so they get just one. *)
Definition boxes_to_prove (St : statement) (kept : list number) (r : region) : option (list box) :=
  do parts <- match kept with
              | [] => Some [range r]
              | _ => away_from_all kept (map range (others_than St r)) [range r]
              end;
  match parts with
  | [] => None
  | first :: later => Some (if constant St then parts else [fold_right box_around first later])
  end.

(** Each region, each of its boxes and each other region in turn. *)
Definition all_pairings (St : statement) (kept : list number) : option (list box_pair) :=
  do each <- map_all (fun r =>
    do boxes <- boxes_to_prove St kept r;
    let pair b other := {| own_region := r; claimed_box := b; other_region := other |} in
    Some (flat_map (fun b => map (pair b) (others_than St r)) boxes)) (regions St);
  Some (concat each).

(** The statements to which these rules apply. *)
Definition is_separable (St : statement) : bool :=
  negb (bounds_by_row St) && (most_outliers St =? 0)%nat && (0 <? window St)%nat
  && forallb (fun r => if earlier r then false else true) (regions St)
  && match sampled_by St with Some C => if period_of C then true else false | None => true end.

(** The record that opens a separation. *)
Record experiment_record := {
  offered_inputs : list (list number); offered_margins : list number; offered_degree : nat; offered_slices : nat }.

Definition claim_of (P : plant) (W : drive) (record : experiment_record) : separation :=
  {| separating_inputs := needed_inputs P W (offered_inputs record); margins := offered_margins record |}.

(** Opens one, given the statement's drive and period, and the facts about x(0). *)
Definition open_separator (St : statement) (W : drive) (period : option number) (first : frame)
  (record : experiment_record)
  : option separator :=
  do P <- own_plant St;
  check is_separable St && forallb (leb zero) (offered_margins record) && (0 <? length (offered_inputs record))%nat
        && (0 <? input_count W)%nat && (1 <? length (regions St))%nat;
  do E <- experiment_of St P W period first (offered_inputs record) (offered_degree record) (offered_slices record);
  do due <- all_pairings St (offered_margins record);
  Some {| its_experiment := E; its_claim := claim_of P W record; pairs_due := due; pairs_proved := [];
    responses := [] |}.

(** The record of a pair. *)
Record pair_record := { plant_name : string; plant_box : box; other_name : string; its_plan : plan }.

(** Checks the next pair. *)
Definition take_pair (X : separator) (record : pair_record) : option separator :=
  match pairs_due X with
  | [] => None
  | next :: later =>
      check String.eqb (plant_name record) (name (own_region next)) && boxes_equal (plant_box record) (claimed_box next)
            && String.eqb (other_name record) (name (other_region next));
      do (t, ranges, known) <-
        checked_plan (its_experiment X) (responses X) (claimed_box next) (range (other_region next)) (its_plan record);
      Some {| its_experiment := its_experiment X; its_claim := its_claim X; pairs_due := later; responses := known;
              pairs_proved := {| paired := next; its_test := t; other_ranges := ranges |} :: pairs_proved X |}
  end.

Definition has_all_pairs (X : separator) : bool := match pairs_due X with [] => true | _ => false end.

(** The pairs in which r is the other region. *)
Definition pairs_against (X : separator) (r : region) : list proved_pair :=
  filter (fun own => let other := other_region (paired own) in
                     String.eqb (name r) (name other) && boxes_equal (range r) (range other)) (pairs_proved X).

(** Whether the samples have the separation's inputs. *)
Fixpoint begins_with_inputs (inputs : list (list number)) (log : list sample) : bool :=
  match inputs, log with
  | [], _ => true
  | u :: inputs, s :: log => same (firstn (length u) (input s)) u && begins_with_inputs inputs log
  | _, [] => false
  end.

(** Whether the samples 0 to N, the oldest first, rule a region out. *)
Definition rules_out (X : separator) (log : list sample) (r : region) : bool :=
  let ys := log_readings (its_experiment X) log in
  begins_with_inputs (separating_inputs (its_claim X)) log
    && existsb (fun own => contradicts (its_test own) ys) (pairs_against X r).

(** The range of each measurement in a region. Each pair against it gives one. *)
Definition ranges_in (X : separator) (r : region) : box :=
  match map other_ranges (pairs_against X r) with [] => [] | first :: later => fold_right box_shared first later end.

Definition range_size (side : number * number) : number := max (neg (fst side)) (snd side).

(** A proposal: the largest magnitude of each output, in any region and at any sample. *)
Definition largest_measured (St : statement) (X : separator) : list number :=
  let sensors := length (noise St) in
  let each := map (ranges_in X) (regions St) in
  let steps := seq 0 (length (given_inputs (its_experiment X))) in
  let in_region j ranges := largest_size (fun k => range_size (nth (k * sensors + j) ranges (zero, zero))) steps in
  map (fun j => largest_size (in_region j) each) (seq 0 sensors).

(** The largest magnitude of any input. *)
Definition peak_input (X : separator) : number := largest_size (largest_size abs) (given_inputs (its_experiment X)).

(** Whether some sizes are proved to bound the outputs. *)
Definition proves_sizes (St : statement) (X : separator) (sizes : list number) : bool :=
  forallb (fun r => let ranges := ranges_in X r in
    forallb (fun i => match nth_error ranges i with
                      | Some side => leb (range_size side) (nth (i mod length (noise St)) sizes zero)
                      | None => false
                      end) (seq 0 (measurement_count (its_experiment X)))) (regions St).

(** The test of the inputs is sound, also for any longer log. *)
Lemma begins_with_inputs_sound kept inputs : forall tested log, begins_with_inputs inputs tested = true ->
  (forall k s, nth_error tested k = Some s -> nth_error log k = Some s) ->
  uses_inputs {| separating_inputs := inputs; margins := kept |} log.
Proof.
  intros tested log Test Begins k u Listed; cbn [separating_inputs] in Listed.
  enough (exists s, nth_error tested k = Some s /\ same (firstn (length u) (input s)) u = true) as (s & Sample & Same).
  { exists s; split; [now apply Begins|]; intros a Place.
    now rewrite <- (same_vector _ _ a Same), !vector_of_nth, nth_firstn, (proj2 (Nat.ltb_lt _ _) Place). }
  clear Begins; revert tested k Test Listed.
  induction inputs as [|own inputs IH]; intros [|s tested] [|k] Test Listed; try discriminate.
  all: apply andb_prop in Test as [First Later].
  - injection Listed as <-; now exists s.
  - exact (IH _ _ Later Listed).
Qed.

(** A plant that keeps the margin stays in one of the boxes to prove. *)
Lemma boxes_to_prove_sound St X r T boxes : boxes_to_prove St (margins X) r = Some boxes ->
  forallb (leb zero) (margins X) = true -> keeps_margin St X r T -> (forall k, within (range r) (parameters T k)) ->
  (constant St = true -> forall k, parameters T k = parameters T 0%nat) ->
  exists b, In b boxes /\ forall k, within b (parameters T k).
Proof.
  unfold boxes_to_prove; destruct (match margins X with [] => _ | _ => _ end) as [parts|] eqn:Parts; [|discriminate].
  intros Result Signs Keeps Range Constant.
  assert (Each : forall k, exists part, In part parts /\ within part (parameters T k)).
  { intro k; unfold keeps_margin in Keeps; destruct (margins X) as [|margin later].
    - injection Parts as <-; exists (range r); split; [now left|apply Range].
    - destruct Keeps as [|Away]; [discriminate|].
      eapply away_from_all_sound; [exact Signs| |exact Parts|now left|apply Range].
      intros b (other & <- & [Listed Apart%negb_true_iff%String.eqb_neq]%filter_In)%in_map_iff; now apply Away. }
  destruct parts as [|first later]; [discriminate|]; injection Result as <-; destruct (constant St).
  - destruct (Each 0%nat) as (b & Listed & Within); exists b; split; [exact Listed|]; intro k; now rewrite Constant.
  - eexists; split; [now left|]; intro k; destruct (Each k) as (b & Listed & Within).
    exact (all_around_sound _ _ _ _ Listed Within).
Qed.

(** All that is asked of the definition of admissible trajectories. *)
Definition gives_plain_runs (St : statement) (W : drive) (period : option number)
    (fits : list sample -> region -> trajectory -> nat -> Prop) : Prop :=
  forall P log r T last, own_plant St = Some P -> is_separable St = true -> In r (regions St) -> fits log r T last ->
    is_plain_run St P W period log r T last.

Section Soundness.
  Variables (St : statement) (fits : list sample -> region -> trajectory -> nat -> Prop).

  (** What stays true of a separator. *)
  Record separator_holds (X : separator) : Prop := {
    counts_measurements : length (given_inputs (its_experiment X)) = S (last_tested (its_claim X)) /\
      length (separating_inputs (its_claim X)) = S (last_tested (its_claim X)) /\
        noise_box (its_experiment X) = noise St;
    trajectories_run : forall log r T last, uses_inputs (its_claim X) log -> In r (regions St) -> fits log r T last ->
      (last_tested (its_claim X) <= last)%nat -> (forall k, within (range r) (parameters T k)) /\
      exists y, produces (its_experiment X) (state T) (parameters T) y /\
        completes (log_readings (its_experiment X) log) y;
    pairs_cover : forall log r T last other, In r (regions St) -> fits log r T last ->
      keeps_margin St (its_claim X) r T ->
      In other (others_than St r) -> exists pair, In pair (pairs_due X ++ map paired (pairs_proved X)) /\
        other_region pair = other /\ forall k, within (claimed_box pair) (parameters T k);
    responses_right : all_right (its_experiment X) (responses X);
    pairs_hold : forall own, In own (pairs_proved X) -> let other := range (other_region (paired own)) in
      tells_apart (its_experiment X) (claimed_box (paired own)) other (its_test own) /\
      forall y, can_give (its_experiment X) other y -> within (other_ranges own) y }.

  (** It is true at the start. *)
  Theorem open_separator_sound W period first record X : open_separator St W period first record = Some X ->
    gives_plain_runs St W period fits -> (forall x, starts_in (initial St) x -> holds first x) ->
    separator_holds X /\ exists P, own_plant St = Some P /\ its_claim X = claim_of P W record.
  Proof.
    unfold open_separator, gives_plain_runs; destruct (own_plant St) as [P|]; [|discriminate].
    destruct (_ && _) eqn:Tests; [|discriminate]; destruct experiment_of as [E|] eqn:Experiment; [|discriminate].
    destruct all_pairings as [due|] eqn:Due; [intros [= <-] Plain First|discriminate].
    apply andb_prop in Tests as [[[[Separable Signs]%andb_prop Samples%Nat.ltb_lt]%andb_prop _]%andb_prop _].
    pose proof (fun log r T last => Plain P log r T last eq_refl Separable) as Runs.
    pose proof (needed_length P W (offered_inputs record) (offered_inputs record)) as Length.
    split; [|now exists P].
    split; unfold last_tested;
      cbn [its_experiment its_claim pairs_due pairs_proved responses claim_of separating_inputs].
    - unfold needed_inputs; rewrite Length; clear - Experiment Samples; unfold experiment_of in Experiment.
      destruct closed_sides; [|discriminate]; destruct (_ && _); [injection Experiment as <-|discriminate].
      cbn [given_inputs noise_box]; repeat split; lia.
    - intros log r T last Inputs Listed Run%(Runs _ _ _ _ Listed) Last; split; [apply Run|].
      apply (run_produces _ _ _ _ _ _ _ _ _ _ _ _ _ _ Experiment First Inputs Run); now rewrite <- Length.
    - intros log r T last other Listed Run%(Runs _ _ _ _ Listed) Keeps Other; unfold all_pairings in Due.
      destruct map_all as [each|] eqn:Each; [injection Due as <-|discriminate].
      destruct (map_all_in _ _ _ _ Each Listed) as (own & Own & Among).
      destruct boxes_to_prove as [boxes|] eqn:Boxes; [injection Own as <-|discriminate].
      destruct (boxes_to_prove_sound St (claim_of P W record) r T _ Boxes Signs Keeps) as (b & Box & Within);
        try apply Run.
      exists {| own_region := r; claimed_box := b; other_region := other |}; split; [|now split].
      apply in_or_app; left; apply in_concat; eexists; split; [exact Among|].
      apply in_flat_map; exists b; split; [exact Box|]; apply in_map_iff; now exists other.
    - intros own [].
    - intros own [].
  Qed.

  (** Each pair keeps it true. *)
  Theorem take_pair_sound X record next : take_pair X record = Some next -> separator_holds X ->
    separator_holds next /\ its_claim next = its_claim X.
  Proof.
    unfold take_pair; intros Result [Counts Runs Cover Right Pairs]; destruct (pairs_due X) as [|pair later];
      [discriminate|].
    destruct (_ && _); [|discriminate]; destruct checked_plan as [[[t ranges] known]|] eqn:Checked; [|discriminate].
    injection Result as <-; destruct (checked_plan_sound _ _ _ _ _ _ _ _ Checked Right) as (Right' & Proved).
    split; [|reflexivity]; split; cbn [its_experiment its_claim pairs_due pairs_proved responses]; try assumption.
    - intros log r T last other Listed Fits Keeps Other.
      destruct (Cover _ _ _ _ _ Listed Fits Keeps Other) as (own & Among & Covers); exists own; split; [|exact Covers].
      clear - Among; rewrite in_app_iff in *; cbn [map paired In] in *; tauto.
    - intros own [<-|Older]; [exact Proved|now apply Pairs].
  Qed.

  Variable X : separator.
  Hypothesis Holds : separator_holds X.
  Notation E := (its_experiment X).
  Notation N := (last_tested (its_claim X)).

  (** An admissible trajectory of a region refutes no test against it, and keeps to each pair's ranges. *)
  Lemma against_sound log r T last : uses_inputs (its_claim X) log -> In r (regions St) -> fits log r T last ->
    (N <= last)%nat -> exists y, completes (log_readings E log) y /\
      forall own, In own (pairs_against X r) -> ~ refutes (its_test own) y /\ within (other_ranges own) y.
  Proof.
    intros Inputs Listed Fits Last.
    destruct (trajectories_run _ Holds _ _ _ _ Inputs Listed Fits Last) as (Range & y & Produces & Completes).
    exists y; split; [exact Completes|]; intros own [[Apart Ranges]%(pairs_hold _ Holds) [_ Same]%andb_prop]%filter_In.
    assert (Gives : can_give E (range (other_region (paired own))) y).
    { exists (state T), (parameters T); split; [exact Produces|]; intro k;
        exact (boxes_equal_sound _ _ _ Same (Range k)). }
    split; [now apply Apart|now apply Ranges].
  Qed.

  (** A test never rules out a region that has an admissible trajectory, for any log that begins with those samples. *)
  Theorem rules_out_sound tested r log T last : rules_out X tested r = true -> In r (regions St) ->
    (forall k s, nth_error tested k = Some s -> nth_error log k = Some s) -> (N <= last)%nat -> ~ fits log r T last.
  Proof.
    intros [Inputs (own & Against & Contradicts)%existsb_exists]%andb_prop Listed Begins Last Fits.
    destruct (against_sound log r T last (begins_with_inputs_sound [] _ _ _ Inputs Begins) Listed Fits Last)
      as (y & Completes & Never).
    apply (proj1 (Never own Against)); eapply contradicts_sound; [|exact Contradicts].
    intros i v Reading; apply Completes; unfold log_readings in *; destruct (Nat.lt_ge_cases i (measurement_count E)).
    - rewrite nth_table in * by assumption; unfold reading_at in *.
      destruct (nth_error tested _) eqn:Sample; [now rewrite (Begins _ _ Sample)|discriminate].
    - now rewrite nth_overflow in Reading by (now rewrite map_length, seq_length).
  Qed.

  (** Once all pairs are there, the log of a plant that keeps the margin contradicts a test against each
      other region. *)
  Lemma some_test_fails log r T other : has_all_pairs X = true -> uses_inputs (its_claim X) log ->
    all_measured St log ->
    In r (regions St) -> fits log r T N -> keeps_margin St (its_claim X) r T -> In other (others_than St r) ->
    exists own, In own (pairs_proved X) /\ other_region (paired own) = other /\
                contradicts (its_test own) (log_readings E log) = true.
  Proof.
    intros Complete Inputs Measured Listed Fits Keeps Other; unfold has_all_pairs in Complete.
    destruct (pairs_cover _ Holds _ _ _ _ _ Listed Fits Keeps Other) as (pair & Among & IsOther & Within).
    destruct (pairs_due X); [apply in_map_iff in Among as (own & <- & Proved)|discriminate].
    exists own; split; [exact Proved|]; split; [exact IsOther|]; destruct (pairs_hold _ Holds _ Proved) as [Apart _].
    destruct (trajectories_run _ Holds _ _ _ _ Inputs Listed Fits (le_n _)) as (_ & y & Produces & Completes).
    apply (contradicts_complete (measurement_count E) _ y _ Completes); [|apply Apart|].
    - intros i Place; unfold log_readings; rewrite nth_table by exact Place; unfold reading_at, measurement_count in *.
      destruct (counts_measurements _ Holds) as (Given & Needed & Noise); rewrite Noise, Given, <- Needed in *.
      assert (Sensors : length (noise St) <> 0%nat) by lia.
      destruct (nth_error (separating_inputs (its_claim X)) (i / length (noise St))) as [u|] eqn:Input.
      + destruct (Inputs _ _ Input) as (s & Sample & _); rewrite Sample.
        apply Measured; [exact (nth_error_In _ _ Sample)|now apply Nat.mod_upper_bound].
      + exfalso; revert Input; apply nth_error_Some, Nat.div_lt_upper_bound; lia.
    - apply Apart; now exists (state T), (parameters T).
  Qed.

  (** So the inputs separate. *)
  Theorem complete_separates : has_all_pairs X = true -> separates St fits (its_claim X).
  Proof.
    intros Complete log r T other T' Inputs Measured Listed Fits Keeps Other Apart Fits'.
    destruct (some_test_fails log r T other Complete Inputs Measured Listed Fits Keeps)
      as (own & Proved & <- & Contradicts).
    { apply filter_In; split; [exact Other|now apply negb_true_iff, String.eqb_neq]. }
    destruct (trajectories_run _ Holds _ _ _ _ Inputs Other Fits' (le_n _)) as (Range & y & Produces & Completes).
    apply (never_by_other _ _ _ _ (proj1 (pairs_hold _ Holds _ Proved)) y).
    - now exists (state T'), (parameters T').
    - exact (contradicts_sound _ _ _ Completes Contradicts).
  Qed.

  (** Sizes that pass bound the outputs. *)
  Theorem proves_sizes_sound sizes : proves_sizes St X sizes = true -> bounds_outputs St fits (its_claim X) sizes.
  Proof.
    intros Test log r T k s j v Inputs Listed Fits Tested Sample Place Measured.
    destruct (against_sound log r T N Inputs Listed Fits (le_n _)) as (y & Completes & Against).
    assert (Within : within (ranges_in X r) y).
    { unfold ranges_in; destruct (pairs_against X r) as [|first later]; [exact I|]; cbn [map].
      induction later as [|own later IH]; [apply Against; now left|].
      apply box_shared_sound; [apply Against; right; now left|].
      apply IH; intros older [Same|Later]; apply Against; [now left|now do 2 right]. }
    destruct (counts_measurements _ Holds) as (Given & _ & Noise); set (i := (k * length (noise St) + j)%nat).
    assert (Counted : (i < measurement_count E)%nat) by (unfold measurement_count, i; rewrite Given, Noise; nia).
    unfold proves_sizes in Test; rewrite forallb_forall in Test; specialize (Test r Listed); cbn zeta in Test.
    rewrite forallb_forall in Test; specialize (Test i ltac:(apply in_seq; lia)).
    destruct (nth_error (ranges_in X r) i) as [[low high]|] eqn:Side; [|discriminate].
    pose proof (proj1 (within_each _ _) Within _ _ _ Side) as Range; rewrite (Completes i v) in Range.
    - unfold i, range_size in Test; rewrite block_place in Test by exact Place; cbn [fst snd] in Test; reals.
      pose proof (Rmax_l (- low) high); pose proof (Rmax_r (- low) high); rewrite vector_of_nth; apply abs_le_iff; lra.
    - unfold log_readings; rewrite nth_table, Noise by exact Counted; unfold i; now rewrite (reading_at_block _ _ _ s).
  Qed.
End Soundness.

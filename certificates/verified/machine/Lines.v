(** The lines of the files, and what is checked of them before the regions take them: enclosures, and a separation. *)

From Svo Require Import SeparationRun.
From Svo Require Export Enclosures Audit LookingBack.

Record bounds_record := { under : limits; by_norms : list norm_record; sizes : list number }.

(** A separation's pair is read for the number of its measurements. *)
Inductive line :=
| SampleLine (s : sample)
| StepLine (region : string) (record : step_record) (audited : list audit_record)
| SetLine (region : string) (k : nat) (X : set)
| BackLine (region : string) (record : back_record)
| SmoothedLine (region : string) (k : nat) (X : set)
| ClosingLine (region : string) (witnesses : list witness) (boundedness : option bounds_record)
| OpeningLine (record : experiment_record)
| PairLine (record : nat -> option pair_record)
| OtherLine.

Record header := { says : statement; states : nat; input_width : nat; remembers : nat }.

Definition samples_in := flat_map (fun l => match l with SampleLine s => [s] | _ => [] end).

(** The statement's drive. *)
Definition drive_of (h : header) : drive := drive_for (says h) (states h) (input_width h).

(** Each region's store, and any separation. *)
Record checks := { stores : list (string * store); its_tester : option tester }.
Definition no_checks := {| stores := []; its_tester := None |}.

Definition store_of (c : checks) (region : string) : store :=
  match find (fun own => String.eqb (fst own) region) (stores c) with Some own => snd own | None => empty_store end.

(** Checks a line that follows so many samples. [first] has the facts about x(0). *)
Definition next_checks (h : header) (first : frame) (count : nat) (c : checks) (l : line) : option checks :=
  let testing t := Some {| stores := stores c; its_tester := Some t |} in
  match l, its_tester c with
  | StepLine region record _, _ =>
      do own <- store_after (says h) (store_of c region) (new_expansions record) (successes (fun E => E) (step_mentions record));
      Some {| stores := (region, own) :: filter (fun other => negb (String.eqb (fst other) region)) (stores c);
              its_tester := its_tester c |}
  | SampleLine s, Some t => do next <- show_sample t s; testing next
  | OpeningLine record, None =>
      check (count =? 0)%nat;
      do X <- open_separator (says h) (drive_of h) (fixed_period (says h)) first record;
      testing {| its_separator := X; shown := [] |}
  | PairLine read, Some t =>
      do record <- read (measurement_count (its_experiment (its_separator t)));
      do X <- take_pair (its_separator t) record; testing {| its_separator := X; shown := shown t |}
  | (OpeningLine _ | PairLine _), _ => None
  | _, _ => Some c
  end.

(** Whether a separation's tests discard the region r at step k. *)
Definition is_tested_out (c : checks) (k : nat) (r : region) : bool :=
  match its_tester c with Some t => tests_discard t k r | None => false end.

(** The step of those tests. *)
Definition tested_at (c : checks) : option nat := option_map test_step (its_tester c).

(** One of the lines opens a separation with these inputs and margins. *)
Definition opens (h : header) (lines : list line) (X : separation) : Prop :=
  exists P record, own_plant (says h) = Some P /\ In (OpeningLine record) lines /\ X = claim_of P (drive_of h) record.

(** What is true of the checks after some lines. *)
Record checks_hold (h : header) (before : list line) (c : checks) : Prop := {
  stores_hold : forall own, In own (stores c) -> is_true_store (says h) (snd own);
  tests_hold : forall t, its_tester c = Some t ->
    tester_holds (says h) (samples_in before) t /\ opens h before (its_claim (its_separator t)) }.

(** The enclosures in a line hold the plant's moves. *)
Definition is_trusted (St : statement) (l : line) : Prop :=
  forall region record audited E, l = StepLine region record audited -> In E (step_mentions record) -> trusted St E.

(** A line that passes keeps the checks true, and its enclosures hold. *)
Theorem next_checks_sound h first before c l next : next_checks h first (length (samples_in before)) c l = Some next ->
  (forall x, starts_in (initial (says h)) x -> holds first x) -> checks_hold h before c ->
  checks_hold h (before ++ [l]) next /\ is_trusted (says h) l.
Proof.
  intros Next Start [Stores Tests].
  assert (Samples : samples_in (before ++ [l]) = samples_in before ++ samples_in [l]) by apply flat_map_app.
  assert (Opens : forall X, opens h before X -> opens h (before ++ [l]) X).
  { intros X (P & record & Plant & Listed & Claim); exists P, record; auto using in_or_app. }
  assert (Same : samples_in [l] = [] -> forall t, its_tester c = Some t ->
            tester_holds (says h) (samples_in (before ++ [l])) t /\ opens h (before ++ [l]) (its_claim (its_separator t))).
  { intros None t [Holds Opened]%Tests; rewrite Samples, None, app_nil_r; auto. }
  unfold next_checks in Next; destruct l as [s|region record audited| | | | |record|read|].
  3-6, 9: injection Next as <-; split; [split; [exact Stores|now apply Same]|discriminate].
  - split; [|discriminate]; destruct (its_tester c) as [t|] eqn:Tester.
    + destruct show_sample as [later|] eqn:Shows; [injection Next as <-|discriminate].
      destruct (Tests t eq_refl) as [Holds Opened]; destruct (show_sample_sound _ _ _ _ _ Shows Holds) as [Still Kept].
      split; [exact Stores|]; intros ? [= <-]; rewrite Samples, Kept; auto.
    + injection Next as <-; split; [exact Stores|congruence].
  - destruct store_after as [own|] eqn:After; [injection Next as <-|discriminate].
    apply store_after_sound in After as [Own Each].
    + split; [split; [|now apply Same]|].
      * intros other [<-|[Old _]%filter_In]; [exact Own|now apply Stores].
      * intros ? ? ? ? [= _ <- _] Mentioned E ->; apply Each, in_flat_map; exists (Some E); split; [exact Mentioned|now left].
    + unfold store_of; destruct find eqn:Found; [apply Stores, (find_some _ _ Found)|apply empty_store_is_true].
  - split; [|discriminate]; destruct (its_tester c); [discriminate|].
    destruct Nat.eqb eqn:Count; [apply Nat.eqb_eq, length_zero_iff_nil in Count|discriminate].
    destruct open_separator as [X|] eqn:Opened; [injection Next as <-|discriminate].
    destruct (open_separator_sound _ _ _ _ _ _ _ Opened (runs_are_plain _ _ _) Start) as (Holds & P & Plant & Claim).
    split; [exact Stores|]; intros ? [= <-]; rewrite Samples, Count; split; [now split|].
    exists P, record; auto using in_elt.
  - split; [|discriminate]; destruct (its_tester c) as [t|]; [|discriminate].
    destruct (read _) as [record|]; [|discriminate].
    destruct take_pair as [X|] eqn:Pair; [injection Next as <-|discriminate].
    destruct (Same eq_refl t eq_refl) as [[Holds Shown] Opened].
    destruct (take_pair_sound _ _ _ _ _ Pair Holds) as [Still Claim].
    split; [exact Stores|]; intros ? [= <-]; unfold tester_holds, test_step; cbn [its_separator shown].
    now rewrite Claim.
Qed.

(** A region that the tests discard has no admissible trajectory that far. *)
Lemma is_tested_out_sound h before c k r log T last : is_tested_out c k r = true -> checks_hold h before c ->
  In r (regions (says h)) -> (forall j s, nth_error (samples_in before) j = Some s -> nth_error log j = Some s) ->
  (k <= last)%nat -> ~ admissible (says h) log r T last.
Proof.
  unfold is_tested_out; intros Out [_ Tests]; destruct (its_tester c) as [t|]; [|discriminate].
  exact (tests_discard_sound _ _ _ _ _ _ _ _ Out (proj1 (Tests t eq_refl))).
Qed.

(** A separation whose pairs are all there, with its largest input and the bounds on the outputs. *)
Definition separation_in (St : statement) (c : checks) : option (separation * number * list number) :=
  do t <- its_tester c;
  let X := its_separator t in
  let sizes := largest_measured St X in
  check has_all_pairs X && proves_sizes St X sizes; Some (its_claim X, peak_input X, sizes).

(** It is the one that the lines open, and it separates. *)
Theorem separation_in_sound h lines c X peak sizes : separation_in (says h) c = Some (X, peak, sizes) ->
  checks_hold h lines c ->
  opens h lines X /\ separates (says h) (admissible (says h)) X /\ bounds_outputs (says h) (admissible (says h)) X sizes.
Proof.
  unfold separation_in; intros Found [_ Tests]; destruct (its_tester c) as [t|]; [|discriminate].
  destruct (_ && _) eqn:Passes; [injection Found as <- _ <-|discriminate].
  apply andb_prop in Passes as [Complete Sizes]; destruct (Tests t eq_refl) as [[Holds _] Opened].
  split; [exact Opened|]; split; [now apply complete_separates|now apply proves_sizes_sound].
Qed.

(** The checker of a closed loop, which runs beside the observers', and its theorem. *)

From Svo Require Export LoopAgreement Main.

(** What the opening line gives. *)
Record opened_loop := { its_plant : loop_plant; its_designs : list (design * sentry); its_probe : number;
  first_sizes : list number }.

(** [sample_line] is the newest sample's line, and [stops] names the regions whose observers have stopped. *)
Record supervision := { its_monitor : monitor; sample_line : json; stops : list string }.

(** [opening] is the certificate's start record. *)
Record whole_checker := { observers : checker; opening : json; loop : option (opened_loop * supervision) }.

Definition observers_discards (all : list verdict) : list (region * nat) :=
  flat_map (fun v => match discarded v with Some k => [(about v, k)] | None => [] end) all.

Definition survivors_in (m : machine) : list string :=
  map (fun v => name (about v)) (filter (fun v => if discarded v then false else true) (map verdict_of (entries m))).

Definition verdict_on (F : layout) (all : list verdict) (o : opened_loop) (s : supervision) : loop_verdict :=
  loop_verdict_of (its_plant o) (says (head F)) (free F) (its_designs o) (its_probe o) (its_monitor s)
    (observers_discards all).

(** A box around the initial set. *)
Definition start_sides (F : layout) (j : json) : option sides :=
  do claims <- read_list (read_fact (states (head F))) j@"start";
  option_map known (start (initial (says (head F))) (states (head F)) claims).

(** It holds that set. *)
Lemma start_sides_sound F j b x : start_sides F j = Some b -> starts_in (initial (says (head F))) x -> inside b x.
Proof.
  unfold start_sides; intros Sides Starts; destruct read_list; [|discriminate].
  destruct start eqn:Start; [injection Sides as <-|discriminate].
  apply (start_sound _ _ _ _ _ Start Starts).
Qed.

(** Whether a separation keeps the loop open after the newest of the samples that have passed. *)
Definition is_open (p : place) (m : machine) : bool :=
  match tested_at (its_checks m) with Some k => (0 <? passed p)%nat && (passed p <=? k)%nat | None => false end.

(** The period that a line ends, if the monitor is to take it. *)
Definition period_lines (p : place) (m : machine) (P : loop_plant) (sample j : json) : option (list loop_line) :=
  if holds_key j "between" then
    do (k, ticks) <- period_ended P sample j; check negb (is_open p m);
    do own <- read_list (read_list read_number) j@"controller"; do added <- read_vector (actuators P) j@"probe";
    Some [PeriodLine k (survivors_in m) ticks (Some (own, added))]
  else if is_open p m && (holds_key j "u" || holds_key j "end") then
    do (k, ticks) <- period_ended P sample j; Some [PeriodLine k (survivors_in m) ticks None]
  else Some [].

(** What a line tells the monitor. *)
Definition loop_lines (F : layout) (p : place) (m : machine) (P : loop_plant) (sample j : json) :
  option (list loop_line) :=
  if holds_key j "H" then
    do r <- read_record F p j;
    Some match line_of r with SetLine region k X => [BoxLine region k (bounding_box X)] | _ => [] end
  else do ended <- period_lines p m P sample j; Some (ended ++ when (holds_key j "u") [NextSample]).

(** While a region is left, each step ends with its period. One that the monitor has discarded has no further step. *)
Definition is_in_order (F : layout) (p : place) (m : machine) (s : supervision) (j : json) : bool :=
  let is_tripped := among (map (fun own => name_of (fst own)) (tripped_at (its_monitor s))) in
  let has_period := (periods_seen (its_monitor s) =? passed p)%nat || is_open p m || forallb is_tripped (survivors_in m) in
  if holds_key j "u" then
    has_period && agrees (read_list Some) (fun u => length u =? input_width (head F))%nat (sample_line s)@"u"
  else if holds_key j "cells" || holds_key j "stop"
    then agrees read_text (fun region => negb (is_tripped region)) j@"region"
  else if holds_key j "end" then has_period && negb (holds_key j "fit")
  else true.

(** A loop with a separation has no probe. *)
Definition loop_step (F : layout) (p : place) (m : machine) (o : opened_loop) (s : supervision) (j : json) :
  option supervision :=
  check is_in_order F p m s j && (if tested_at (its_checks m) then is_zero (its_probe o) else true);
  do lines <- loop_lines F p m (its_plant o) (sample_line s) j;
  do next <- supervise_all (its_plant o) (its_probe o) (its_monitor s) lines;
  Some {| its_monitor := next; sample_line := newest_after (sample_line s) j;
          stops := match (check holds_key j "stop"; read_text j@"region") with Some region =>
            region :: stops s | None => stops s end |}.

Definition loop_agrees (F : layout) (m : machine) (g : progress) (o : opened_loop) (s : supervision) (j : json) :
  bool :=
  let all := map verdict_of (entries m) in
  loop_summary_agrees F m g (map fst (its_designs o)) (verdict_on F all o s) (observers_discards all) (stops s)
                      (rev' (drawn (its_monitor s))) j.

Definition first_supervision (o : opened_loop) : supervision :=
  {| its_monitor := new_monitor (map snd (its_designs o)) (first_sizes o); sample_line := JEnd; stops := [] |}.

(** Lines can be taken in two lots. *)
Lemma supervise_both P probe first second : forall m between, supervise_all P probe m first = Some between ->
  supervise_all P probe m (first ++ second) = supervise_all P probe between second.
Proof.
  induction first as [|l first IH]; cbn [supervise_all app]; intros m between Run; [congruence|].
  destruct (supervise P probe m l); [now apply IH|discriminate].
Qed.

(** A line that the observers' checker takes has a record. *)
Lemma feed_running F p m g j F' p' m' g' : feed (Running F p m g) j = Running F' p' m' g' ->
  F' = F /\ exists r, read_record F p j = Some r /\ p' = next_place F p r.
Proof.
  cbn [feed]; intro Fed; destruct obstacle; [discriminate|].
  destruct read_record as [r|]; [|discriminate].
  destruct step; [|discriminate]; destruct next_progress; [|discriminate].
  injection Fed as <- <- _ _; eauto.
Qed.

Section Checker.
  Variable rules_of : layout -> loop_plant -> plant_rules.
  Hypothesis Rules : forall F P, rules_hold P (input_move P) (part_move P) (rules_of F P).

  Definition open_loop (F : layout) (start_line j : json) : option opened_loop :=
    do P <- loop_plant_of F; do b <- start_sides F start_line;
    do sizes <- sizes_within P b; do probe <- read_number j@"probe";
    do designs <- match j@"controllers" with
                  | JList records => zip_all (checked_design P F (rules_of F P)) (regions (says (head F))) records
                  | _ => None
                  end;
    check leb zero probe;
    Some {| its_plant := P; its_designs := with_sentries P (says (head F)) (free F) designs; its_probe :=
      probe; first_sizes := sizes |}.

  Definition refusing (why : string) := {| observers := Refused why; opening := JEnd; loop := None |}.

  Definition feed_whole (c : whole_checker) (j : json) : whole_checker :=
    match observers c, feed (observers c) j with
    | Running F p _ _, Running _ _ m g as next =>
        let going own := {| observers := next; opening := opening c; loop := own |} in
        match loop c with
        | None =>
            if opens_loop j then
              match open_loop F (opening c) j with
              | Some o => going (Some (o, first_supervision o))
              | None => refusing "the plant is not one for a closed loop, or a controller's proof does not hold"
              end
            else going None
        | Some (o, s) =>
            match loop_step F p m o s j with
            | Some s => if holds_key j "regions" && negb (loop_agrees F m g o s j)
                        then refusing "the summary says of the loop what the certificate does not prove"
                          else going (Some (o, s))
            | None => refusing "the line is not what the supervisor and its controller give"
            end
        end
    | _, next => {| observers := next; opening := j; loop := None |}
    end.

  Definition fresh_whole := {| observers := Fresh; opening := JEnd; loop := None |}.

  Definition loop_verdict_in (c : whole_checker) : option loop_verdict :=
    do all <- verdicts (observers c); do (o, s) <- loop c;
    match observers c with Running F _ _ _ => Some (verdict_on F all o s) | _ => None end.

  Definition is_running (c : checker) := match c with Running _ _ _ _ => True | _ => False end.

  (** A line leaves the observers' checker as it would be alone, or else is refused. *)
  Lemma feed_whole_observers c j : observers (feed_whole c j) = feed (observers c) j \/ exists why, feed_whole c j
    = refusing why.
  Proof.
    unfold feed_whole; destruct (feed (observers c) j), (observers c); auto.
    destruct (loop c) as [[o s]|].
    - destruct loop_step; [destruct (_ && _)|]; eauto.
    - destruct opens_loop; [destruct open_loop|]; eauto.
  Qed.

  (** So if the whole checker accepts, so does theirs, with the same verdicts. *)
  Lemma observers_alone texts : forall c, is_running (observers (fold_left feed_whole texts c)) ->
    observers (fold_left feed_whole texts c) = fold_left feed texts (observers c).
  Proof.
    induction texts as [|j texts IH]; cbn [fold_left]; intros c Runs; [reflexivity|].
    rewrite (IH _ Runs); destruct (feed_whole_observers c j) as [->|(why & Refusal)]; [reflexivity|].
    rewrite (IH _ Runs), Refusal in Runs; cbn [refusing observers] in Runs.
    now rewrite (proj1 (nothing_after_the_end texts)) in Runs.
  Qed.

  (** A checker that runs at the end has run after each line. *)
  Lemma ran_before texts c F p m g j : observers c = Running F p m g ->
    is_running (observers (fold_left feed_whole texts (feed_whole c j))) ->
    is_running (observers (feed_whole c j)) /\
    exists r m' g', read_record F p j = Some r /\ feed (Running F p m g) j = Running F (next_place F p r) m' g'.
  Proof.
    intros Before Runs; rewrite (observers_alone _ _ Runs) in Runs.
    destruct (nothing_after_the_end texts) as [Refusals Blocks].
    destruct (feed_whole_observers c j) as [Same|(why & Refusal)].
    2: rewrite Refusal in Runs; cbn [refusing observers] in Runs; now rewrite Refusals in Runs.
    rewrite Same, Before in *.
    destruct (feed (Running F p m g) j) eqn:Fed; [| | |now rewrite Refusals in Runs|now rewrite Blocks in Runs].
    1, 2: cbn [feed] in Fed; destruct obstacle, read_record; try discriminate; destruct step; [destruct next_progress|];
      discriminate.
    destruct (feed_running _ _ _ _ _ _ _ _ _ Fed) as (-> & r & Record & ->).
    split; [exact I|eauto].
  Qed.

  (** A box is that of a set in these lines, and a period is one of these. *)
  Definition stems_from (all : list (string * nat * set)) (periods : list (nat * list tick)) (l : loop_line) : Prop :=
    match l with
    | NextSample => True
    | BoxLine region k b => exists X, In (region, k, X) all /\ b = bounding_box X
    | PeriodLine k _ ticks _ => In (k, ticks) periods
    end.

  (** So it is with what a line tells the monitor. *)
  Lemma loop_lines_stem F p m P sample j r later texts lines all periods : loop_lines F p m P sample j = Some lines ->
    read_record F p j = Some r -> incl (sets_in_lines (line_of r :: later)) all ->
      incl (periods_in P sample (j :: texts)) periods ->
    Forall (stems_from all periods) lines.
  Proof.
    unfold loop_lines; cbn [periods_in]; intros Lines Record Sets Periods.
    destruct (holds_key j "H").
    - rewrite Record in Lines; injection Lines as <-; destruct (line_of r); repeat constructor.
      eexists; split; [apply Sets; now left|reflexivity].
    - destruct period_lines as [ended|] eqn:Ended; [injection Lines as <-|discriminate].
      apply Forall_app; split; [|destruct (holds_key j "u"); repeat constructor].
      unfold period_lines in Ended; destruct period_ended as [[k ticks]|]; succeed; repeat constructor.
      all: apply Periods; now left.
  Qed.

  (** Once the loop is open, the monitor takes the files' own sets and periods. *)
  Lemma loop_runs F o all periods texts : forall c p m g s lines, observers c = Running F p m g ->
    loop c = Some (o, s) ->
    let final := fold_left feed_whole texts c in
    is_running (observers final) -> read_lines F p texts = Some lines -> incl (sets_in_lines lines) all ->
    incl (periods_in (its_plant o) (sample_line s) texts) periods ->
    exists taken last, loop final = Some (o, last) /\ Forall (stems_from all periods) taken /\
      supervise_all (its_plant o) (its_probe o) (its_monitor s) taken = Some (its_monitor last).
  Proof.
    induction texts as [|j texts IH]; cbn [fold_left read_lines];
      intros c p m g s lines Before Loop Runs Lines Sets Periods.
    { now exists [], s. }
    destruct (ran_before _ _ _ _ _ _ _ Before Runs) as (Next & r & m' & g' & Record & Fed).
    rewrite Record in Lines; destruct read_lines as [later|] eqn:Later; [injection Lines as <-|discriminate].
    revert Next Runs; unfold feed_whole at 1 3 5; rewrite Before, Fed, Loop.
    destruct loop_step as [next|] eqn:Step; [|contradiction]; destruct (_ && _); [contradiction|]; intros _ Runs.
    unfold loop_step in Step; destruct (_ && _) in Step; [|discriminate].
    destruct loop_lines as [own|] eqn:Own; [|discriminate].
    destruct supervise_all eqn:Supervised in Step; [injection Step as <-|discriminate].
    edestruct IH as (taken & last & Last & Stems & Run); [| |exact Runs|exact Later| | |]; try reflexivity.
    - exact (proj2 (incl_app_inv _ _ Sets)).
    - exact (proj2 (incl_app_inv _ _ Periods)).
    - exists (own ++ taken), last; split; [exact Last|split].
      + apply Forall_app; split; [exact (loop_lines_stem _ _ _ _ _ _ _ _ _ _ _ _ Own Record Sets Periods)|exact Stems].
      + now rewrite (supervise_both _ _ _ _ _ _ Supervised).
  Qed.

  (** The first line that opens a loop does so. *)
  Lemma loop_opens F all o last texts : forall c p m g lines, observers c = Running F p m g -> loop c = None ->
    let final := fold_left feed_whole texts c in
    is_running (observers final) -> loop final = Some (o, last) -> read_lines F p texts = Some lines ->
      incl (sets_in_lines lines) all ->
    exists j later taken, from_opening texts = Some (j, later) /\ open_loop F (opening c) j = Some o /\
      Forall (stems_from all (periods_in (its_plant o) JEnd later)) taken /\
      supervise_all (its_plant o) (its_probe o) (its_monitor (first_supervision o)) taken = Some (its_monitor last).
  Proof.
    induction texts as [|j texts IH]; cbn [fold_left read_lines from_opening];
      intros c p m g lines Before Loop Runs Last Lines Sets.
    { congruence. }
    destruct (ran_before _ _ _ _ _ _ _ Before Runs) as (Next & r & m' & g' & Record & Fed).
    rewrite Record in Lines; destruct read_lines as [later|] eqn:Later; [injection Lines as <-|discriminate].
    apply incl_app_inv in Sets as [_ Sets].
    revert Next Runs Last; unfold feed_whole at 1 3 5; rewrite Before, Fed, Loop.
    destruct (opens_loop j).
    - destruct (open_loop F (opening c) j) as [own|] eqn:Opened; [|contradiction]; intros _ Runs Last.
      edestruct (loop_runs F own all) as (taken & final & Same & Stems & Run);
        [| |exact Runs|exact Later|exact Sets|apply incl_refl|]; try reflexivity.
      rewrite Last in Same; injection Same as <- <-; now exists j, texts, taken.
    - intros _ Runs Last; refine (IH {| observers := _; opening := opening c; loop :=
        None |} _ _ _ _ _ _ Runs Last Later Sets); reflexivity.
  Qed.

  (** The observers' checker keeps its layout. *)
  Lemma layout_stays F texts : forall c p m g, observers c = Running F p m g ->
    is_running (observers (fold_left feed_whole texts c)) ->
    exists p' m' g', observers (fold_left feed_whole texts c) = Running F p' m' g'.
  Proof.
    induction texts as [|j texts IH]; cbn [fold_left]; intros c p m g Before Runs; [eauto|].
    destruct (ran_before _ _ _ _ _ _ _ Before Runs) as (Next & r & m' & g' & _ & Fed).
    destruct (feed_whole_observers c j) as [Same|(why & Refusal)]; [|now rewrite Refusal in Next].
    rewrite Before, Fed in Same; exact (IH _ _ _ _ Same Runs).
  Qed.

  (** The observers' verdicts are correct, as they are with no loop. *)
  Theorem observers_correct texts all : verdicts (observers (fold_left feed_whole texts fresh_whole)) = Some all ->
    exists F, read_files texts = Some F /\ correct F all.
  Proof.
    intro Verdicts; apply accepted_is_correct; rewrite <- Verdicts; symmetry; f_equal.
    apply (observers_alone texts fresh_whole); now destruct (observers (fold_left _ _ _)).
  Qed.

  (** If the checker accepts a loop, its verdict is correct for the plant, the controllers and the log in those
      lines. *)
  Theorem accepted_loop_is_correct texts V : loop_verdict_in (fold_left feed_whole texts fresh_whole) = Some V ->
    exists F L, read_files texts = Some F /\ read_loop texts = Some L /\
      map its_controller (all_guards V) = controllers L /\ largest_probe V = stated_probe L /\
      loop_correct (controlled L) (input_move (controlled L)) (part_move (controlled L))
        (regions (assumed F)) (admissible (assumed F) (samples F)) (logged L) V.
  Proof.
    unfold loop_verdict_in; intro Verdict.
    destruct verdicts as [all|] eqn:Verdicts; [|discriminate].
    destruct (loop _) as [[o last]|] eqn:Last; [|discriminate].
    destruct (observers_correct _ _ Verdicts) as (files & Files & Correct); exists files.
    assert (Runs : is_running (observers (fold_left feed_whole texts fresh_whole)))
      by now destruct (observers (fold_left _ _ _)).
    destruct texts as [|first [|second texts]]; try discriminate Files.
    pose proof Files as Read; unfold read_files in Read |- *; cbn [lines_in read_loop fold_left] in *.
    destruct (read_header first) as [F|] eqn:Header; [|discriminate].
    destruct read_lines as [lines|] eqn:Lines; [injection Read as <-|discriminate].
    set (c := feed_whole (feed_whole fresh_whole first) second) in *.
    assert (Begun : c = {| observers := feed (Headed F) second; opening := second; loop := None |}).
    { unfold c, feed_whole at 2; cbn [fresh_whole observers feed]; now rewrite Header. }
    assert (exists m g, observers c = Running F (first_place F) m g) as (m & g & Before).
    { rewrite (observers_alone _ _ Runs) in Runs; rewrite Begun in Runs |- *; cbn [observers feed] in Runs |- *.
      destruct (check fields second _ _; _); [destruct begin; [eauto|]|];
        unfold malformed, unsupported in Runs; now rewrite (proj1 (nothing_after_the_end texts)) in Runs. }
    destruct (layout_stays _ _ _ _ _ _ Before Runs) as (? & ? & ? & Layout); rewrite Layout in Verdict;
      injection Verdict as <-.
    destruct (loop_opens _ _ _ _ _ _ _ _ _ _ Before ltac:(now rewrite Begun) Runs Last Lines (incl_refl _))
      as (j & later & taken & -> & Opened & Stems & Run).
    rewrite Begun in Opened; unfold open_loop in Opened; cbn [opening] in Opened.
    destruct (loop_plant_of F) as [P|]; [|discriminate].
    destruct start_sides eqn:Sides; [|discriminate]; destruct sizes_within eqn:Sizes; [|discriminate].
    destruct (read_number j@"probe"), j@"controllers"; try discriminate.
    destruct zip_all as [designs|] eqn:Designs; [|discriminate]; destruct leb; [injection Opened as <-|discriminate].
    apply (checked_designs_sound _ _ _ _ _ (Rules F P)) in Designs as (Regions & Controllers & Designs).
    cbn [read_list]; rewrite Controllers; eexists; do 2 (split; [reflexivity|]).
    split; [cbn; unfold with_sentries; now rewrite !map_map|split; [reflexivity|]].
    destruct Correct as (Sets & _ & _ & Abouts & Each).
    refine (designs_correct _ _ _ _ _ _ _ _ _ _ _ _ _ Regions Designs Run _ _ _ _).
    - refine (Forall_impl _ _ Stems); intros [|region k b|] Stem; [exact I| |exact Stem].
      destruct Stem as (X & Listed & ->); intros r T InRegions -> Fits;
        exact (proj2 (Sets r k X T InRegions Listed Fits)).
    - intros r T final k Fits Time; now apply (admissible_earlier _ _ _ _ _ _ _ Fits Time).
    - intros r T k Fits; apply (sizes_within_sound _ _ _ _ Sizes), (start_sides_sound _ _ _ _ Sides), Fits.
    - intros r k (v & Listed & Own)%in_flat_map; destruct (discarded v) eqn:Discarded; [|destruct Own].
      destruct Own as [[= <- ->]|[]]; split.
      + change (In (about v) (regions (assumed (files_of (head F) lines)))); rewrite <- Abouts; now apply in_map.
      + intro T; exact (proj1 (Each v Listed) k T Discarded).
  Qed.
End Checker.

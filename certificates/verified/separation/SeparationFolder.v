(** Checks the folder of a separation: certificate.jsonl, input.csv and summary.json, in that order. *)

From Svo Require Export Overlaps.

(** What comes next, once the pairs have ended. *)
Inductive awaited := FinalRecord | CertificateEnd | InputFile | ItsSummary.

(** What a folder shows: that the inputs separate, with a bound on each output; or an overlap. *)
Inductive folder_claim := Separates (sizes : list number) | Overlaps (found : overlap).

Inductive folder_checker :=
| AtStart (C : layout)
| AtOpening (C : layout) (first : frame)
| AtPairs (C : layout) (X : separator)
| Awaiting (next : awaited) (C : layout) (X : separator) (found : option overlap)
| Concluded (C : layout) (X : separator) (shown : folder_claim)
| FolderRefused (why : string)
| FolderLeft (what : string).

(** What is not covered. The first goes with an overlap that is [for_any_input]. *)
Definition other_inputs := "an overlap under other inputs than the certificate's".
Definition undecided_inputs := "inputs of which nothing is proved".

(** The inputs as input.csv lists them: each input sample's, and then those of the last measurement. *)
Definition listed_inputs (C : layout) (X : separator) : list number :=
  let offered := given_inputs (its_experiment X) in
  flat_map (at_full_rate (drive_of (head C)) offered) (removelast offered)
    ++ firstn (input_count (drive_of (head C))) (last offered []).

(** The file comes as the list of its rows below the header, or as JEnd if there is none.
    The inputs are its last columns. *)
Definition is_input_file (C : layout) (X : separator) (j : json) : bool :=
  let read_row row :=
    do cells <- read_list Some row;
    map_all read_number (skipn (length cells - input_count (drive_of (head C))) cells) in
  match j, read_list read_row j with
  | JEnd, _ => negb (has_all_pairs X)
  | _, Some rows => same (concat rows) (listed_inputs C X)
  | _, None => false
  end.

(** Whether a value is the number n. *)
Definition is_the_count (j : json) (n : nat) : bool :=
  match read_count j with Some said => (said =? n)%nat | None => false end.

(** Whether a summary has the separation's verdict, steps and margins, any overlap's regions, and no lower a peak. *)
Definition is_its_summary (C : layout) (X : separator) (found : option overlap) (j : json) : bool :=
  let has key (test : json -> bool) := if holds_key j key then test j@key else true in
  let is_flag value own := match own with JBool said => Bool.eqb said value | _ => false end in
  let names own pair :=
    match pair with
    | JList [first; second] => is_text first (name (first_region own)) && is_text second (name (second_region own))
    | _ => false
    end in
  let '(verdict, decided, keys) := if found then ("overlap", true, ["overlap"; "for_any_input"])
                                   else if has_all_pairs X then ("separates", true, ["peak"; "largest_outputs"])
                                   else ("undecided", false, []) in
  fields j ["format"; "verdict"; "steps"; "margin"] ("complete" :: "notes" :: keys)
  && is_the_count j@"format" 1 && is_the_count j@"steps" (last_tested (its_claim X)) && is_text j@"verdict" verdict
  && has "complete" (is_flag decided)
  && has "peak" (fun own => match read_number own with Some said => leb (peak_input X) said | None => false end)
  && match found with
     | Some own => has "overlap" (names own) && has "for_any_input" (is_flag (for_any_input own))
     | None => true
     end
  && match read_margins (parameter_names C) j@"margin" with
     | Some said => same said (margins (its_claim X))
     | None => false
     end.

(** The bounds on the outputs that a summary gives, or else the checker's own, if they are proved. *)
Definition proved_sizes (C : layout) (X : separator) (j : json) : option (list number) :=
  let St := statement_in C in
  do sizes <- or_else (largest_measured St X) (read_vector (length (noise St))) j@"largest_outputs";
  check proves_sizes St X sizes; Some sizes.

Definition not_allowed := FolderRefused "the line has a key, a type or a length that the format does not allow".
Definition not_proved := FolderRefused "a claim in the line is not proved".

(** Takes the first line. *)
Definition open_folder (j : json) : folder_checker :=
  match read_own_header j with Some C => AtStart C | None => not_allowed end.

(** Takes what follows the pairs and any overlap. *)
Definition feed_ending (next : awaited) (C : layout) (X : separator) (found : option overlap) (j : json)
  : folder_checker :=
  let go_on (passes : bool) later why := if passes then Awaiting later C X found else FolderRefused why in
  let says_more := FolderRefused "the summary says what the certificate does not prove" in
  match next with
  | FinalRecord =>
      go_on (fields j ["end"] [] && is_the_count j@"end" (S (last_tested (its_claim X)))) CertificateEnd
        "this is neither a pair nor a last record that counts the samples"
  | CertificateEnd => go_on match j with JEnd => true | _ => false end InputFile "the line is out of place"
  | InputFile => go_on (is_input_file C X j) ItsSummary "these are not the certificate's inputs"
  | ItsSummary =>
      if negb (is_its_summary C X found j) then says_more else
      match found with
      | Some own => Concluded C X (Overlaps own)
      | None => if negb (has_all_pairs X) then FolderLeft undecided_inputs else
                match proved_sizes C X j with Some sizes => Concluded C X (Separates sizes) | None => says_more end
      end
  end.

(** Takes any line after the first. *)
Definition feed_folder (c : folder_checker) (j : json) : folder_checker :=
  match c with
  | AtStart C =>
      let n := states (head C) in
      match (check fields j ["start"] []; read_list (read_fact n) j@"start") with
      | None => not_allowed
      | Some claims =>
          match start (initial (statement_in C)) n claims with Some first => AtOpening C first | None => not_proved end
      end
  | AtOpening C first =>
      match opened_by C first j with
      | Some X => AtPairs C X
      | None => FolderRefused "the line does not open a separation that this statement can have"
      end
  | AtPairs C X =>
      if holds_key j "tests" then match with_pair X j with Some X => AtPairs C X | None => not_proved end
      else if negb (is_overlap j) then feed_ending FinalRecord C X None j
      else match checked_overlap C X j with Some found => Awaiting FinalRecord C X (Some found) | None => not_proved end
  | Awaiting next C X found => feed_ending next C X found j
  | _ => c
  end.

(** What the driver asks. *)
Inductive folder_source := FromCertificate | FromInputFile | FromSummary | FromNowhere.
Definition folder_wants (c : folder_checker) : folder_source :=
  match c with
  | Awaiting InputFile _ _ _ => FromInputFile
  | Awaiting ItsSummary _ _ _ => FromSummary
  | Concluded _ _ _ | FolderRefused _ | FolderLeft _ => FromNowhere
  | _ => FromCertificate
  end.

(** A checker that has stopped takes nothing more. *)
Lemma folder_stopped texts c : folder_wants c = FromNowhere -> fold_left feed_folder texts c = c.
Proof. intro Stopped; induction texts as [|j texts IH]; [reflexivity|]; now destruct c as [| | |[]| | |]. Qed.

Section Soundness.
  (** What a folder's claim says. *)
  Definition is_shown (St : statement) (claim : separation) (shown : folder_claim) : Prop :=
    match shown with
    | Separates sizes => separates St (admissible St) claim /\ bounds_outputs St (admissible St) claim sizes
    | Overlaps found => overlaps St (admissible St) claim (first_region found) (second_region found)
    end.

  (** The ending concludes what has been checked before it. *)
  Lemma ending_sound C X found C' final shown texts : forall next,
    fold_left feed_folder texts (Awaiting next C X found) = Concluded C' final shown -> C' = C /\ final = X /\
    (separator_holds (statement_in C) (admissible (statement_in C)) X ->
     (forall own, found = Some own -> is_shown (statement_in C) (its_claim X) (Overlaps own)) ->
     is_shown (statement_in C) (its_claim X) shown).
  Proof.
    induction texts as [|j texts IH]; [discriminate|]; intros []; cbn [fold_left feed_folder feed_ending].
    - destruct (_ && _); [apply IH|now rewrite folder_stopped].
    - destruct j; try (now rewrite folder_stopped); apply IH.
    - destruct is_input_file; [apply IH|now rewrite folder_stopped].
    - destruct (negb (is_its_summary _ _ _ _)); [now rewrite folder_stopped|]; destruct found as [own|].
      { rewrite folder_stopped by reflexivity; intros [= <- <- <-]; auto. }
      destruct (has_all_pairs X) eqn:Complete; [|now rewrite folder_stopped]; unfold proved_sizes; cbn [negb].
      destruct or_else as [said|]; [|now rewrite folder_stopped].
      destruct proves_sizes eqn:Sizes; rewrite folder_stopped by reflexivity; [intros [= <- <- <-]|discriminate].
      do 2 (split; [reflexivity|]); intros Holds _.
      split; [now apply complete_separates|now apply proves_sizes_sound].
  Qed.

  (** Through the pairs, the separator stays true. *)
  Lemma pairs_sound C C' final shown texts : forall X,
    fold_left feed_folder texts (AtPairs C X) = Concluded C' final shown -> C' = C /\
    (separator_holds (statement_in C) (admissible (statement_in C)) X ->
     its_claim final = its_claim X /\ is_shown (statement_in C) (its_claim X) shown).
  Proof.
    induction texts as [|j texts IH]; [discriminate|]; intro X; cbn [fold_left feed_folder].
    destruct (holds_key j "tests"); [|destruct (negb (is_overlap j))].
    - destruct with_pair as [more|] eqn:Pair; [|now rewrite folder_stopped].
      intros [Same Later]%IH; split; [exact Same|]; intro Holds.
      destruct (with_pair_sound _ _ _ _ _ Pair Holds) as [Still <-]; now apply Later.
    - intro Result; destruct (ending_sound C X None C' final shown (j :: texts) FinalRecord Result)
        as (Same & -> & Shown).
      split; [exact Same|]; intros Holds; split; [reflexivity|now apply Shown].
    - destruct checked_overlap as [found|] eqn:Checked; [|now rewrite folder_stopped].
      intros (Same & -> & Shown)%ending_sound; split; [exact Same|]; intros Holds; split; [reflexivity|].
      apply (Shown Holds); intros own [= <-]; exact (checked_overlap_sound _ _ _ _ Checked).
  Qed.

  (** If the checker accepts the lines, its conclusion is true of the statement in the first and the
      inputs in the third. *)
  Theorem concluded_is_correct first second third texts C X shown :
    fold_left feed_folder (second :: third :: texts) (open_folder first) = Concluded C X shown ->
    read_own_header first = Some C /\ read_separation C third = Some (its_claim X) /\
    is_shown (statement_in C) (its_claim X) shown.
  Proof.
    unfold open_folder; destruct read_own_header as [own|]; [|now rewrite folder_stopped]; cbn [fold_left].
    unfold feed_folder at 3; cbn zeta; destruct (check fields second _ _; _) as [claims|];
      [|now rewrite folder_stopped].
    destruct start as [frame|] eqn:Start; [|now rewrite folder_stopped]; cbn [feed_folder].
    destruct opened_by as [opened|] eqn:Opened; [|now rewrite folder_stopped].
    intros [-> Later]%pairs_sound.
    destruct (opened_by_sound _ _ _ _ Opened (fun x => start_sound _ _ _ _ x Start)) as [Holds Claim].
    now destruct (Later Holds) as (-> & Shown).
  Qed.
End Soundness.

(** The whole checker, and its theorem. The driver asks [wanted] which file is next, and hands each line to [feed]. *)

From Svo Require Import SeparationSpec.
From Svo Require Export Order.

Inductive checker :=
| Fresh
| Headed (F : layout)
| Running (F : layout) (p : place) (m : machine) (g : progress)
| Refused (why : string)
| Blocked (by_what : string).

Definition malformed := Refused "the line has a key, a type or a length that the format does not allow".
Definition unsupported := Refused "a claim or an enclosure in the line is not proved".
Definition misplaced (r : record) :=
  Refused match r with
          | Summary _ => "the summary says what the certificate does not prove"
          | Closing _ _ _ _ => "the closing record is out of place, or a set of the run lies outside its bounds"
          | EndOfFile => "the file is cut off"
          | _ => "the line is out of place"
          end.

Definition feed (c : checker) (j : json) : checker :=
  match c with
  | Fresh => match read_header j with Some F => Headed F | None => malformed end
  | Headed F =>
      match (check fields j ["start"] []; read_list (read_fact (states (head F))) j@"start") with
      | None => malformed
      | Some claims => match begin (head F) claims with Some m => Running F (first_place F) m (first_progress F) | None => unsupported end
      end
  | Running F p m g =>
      match obstacle F j with Some what => Blocked what | None =>
      match read_record F p j with None => malformed | Some r =>
      match step (head F) m (line_of r) with None => unsupported | Some m =>
      match next_progress F p m g j r with None => misplaced r | Some g => Running F (next_place F p r) m g end end end end
  | _ => c
  end.

Definition verdicts (c : checker) : option (list verdict) :=
  match c with Running _ _ m g => check (length (due g) =? 0)%nat; Some (map verdict_of (entries m)) | _ => None end.

Lemma nothing_after_the_end texts : (forall why, fold_left feed texts (Refused why) = Refused why) /\ forall what, fold_left feed texts (Blocked what) = Blocked what.
Proof. now induction texts. Qed.

(** A checker that still runs has taken each line. *)
Lemma feed_has_run F F' p' m' g' texts : forall p m g, fold_left feed texts (Running F p m g) = Running F' p' m' g' ->
  F' = F /\ exists lines, read_lines F p texts = Some lines /\ run (head F) m lines = Some m'.
Proof.
  induction texts as [|j texts IH]; cbn [fold_left feed read_lines]; intros p m g Runs.
  { injection Runs as <- _ <- _; split; [easy|now exists []]. }
  destruct (nothing_after_the_end texts) as [Refusal Block]; unfold malformed, unsupported, misplaced in Runs.
  destruct obstacle; [now rewrite Block in Runs|].
  destruct read_record as [r|]; [|now rewrite Refusal in Runs].
  destruct step eqn:Step; [|now rewrite Refusal in Runs].
  destruct next_progress; [|now rewrite Refusal in Runs].
  apply IH in Runs as (Same & lines & -> & Run); split; [exact Same|].
  exists (line_of r :: lines); cbn [run]; now rewrite Step.
Qed.

(** So its machine has begun, and has run through the files' lines. *)
Lemma has_run texts F p m g : fold_left feed texts Fresh = Running F p m g ->
  exists lines claims first, lines_in texts = Some (head F, lines) /\
    begin (head F) claims = Some first /\ run (head F) first lines = Some m.
Proof.
  destruct texts as [|first [|second texts]]; cbn [fold_left feed lines_in]; [easy|now destruct read_header|].
  destruct (nothing_after_the_end texts) as [Refusal Block].
  destruct read_header as [own|]; cbn [feed malformed]; unfold malformed, unsupported; [|now rewrite Refusal].
  destruct (check fields second _ _; _) as [claims|]; [|now rewrite Refusal].
  destruct begin as [start|] eqn:Begin; [|now rewrite Refusal].
  intros (-> & lines & -> & Run)%feed_has_run; now exists lines, claims, start.
Qed.

(** If the checker accepts the lines, then its verdicts are correct for the files that those lines make up. *)
Theorem accepted_is_correct texts all :
  verdicts (fold_left feed texts Fresh) = Some all -> exists F, read_files texts = Some F /\ correct F all.
Proof.
  unfold verdicts, read_files; destruct fold_left as [| |F p m g| |] eqn:Runs; try discriminate.
  destruct Nat.eqb; [intros [= <-]|discriminate].
  apply has_run in Runs as (lines & claims & first & -> & Begin & Run).
  eexists; split; [reflexivity|exact (machine_correct _ _ _ _ _ Begin Run)].
Qed.

(** A run's separation, with its largest input and the bounds on the outputs. *)
Definition separation_of (c : checker) : option (separation * number * list number) :=
  match c with Running F _ m _ => separation_in (says (head F)) (its_checks m) | _ => None end.

(** It is the one that the lines open. Its inputs separate the regions, and keep the outputs within those bounds. *)
Theorem separation_is_correct texts X peak sizes : separation_of (fold_left feed texts Fresh) = Some (X, peak, sizes) ->
  exists h lines, lines_in texts = Some (h, lines) /\ opens h lines X /\
    separates (says h) (admissible (says h)) X /\ bounds_outputs (says h) (admissible (says h)) X sizes.
Proof.
  unfold separation_of; destruct fold_left as [| |F p m g| |] eqn:Runs; try discriminate; intro Found.
  apply has_run in Runs as (lines & claims & first & Read & Begin & Run).
  exists (head F), lines; split; [exact Read|].
  exact (separation_in_sound _ _ _ _ _ _ Found (has_checks _ _ _ _ (run_invariant _ _ _ _ _ Begin Run))).
Qed.

(** * What the driver asks *)

Inductive source := Certificate | Sets | SmoothedSets | SummaryFile | NoMore.

Definition wanted (c : checker) : source :=
  match c with
  | Fresh | Headed _ => Certificate
  | Running _ _ _ g =>
      match due g with
      | [] => NoMore
      | (SetOf _ | EndOfSets) :: _ => Sets
      | SmoothedFrom _ :: _ => SmoothedSets
      | TheSummary :: _ => SummaryFile
      | _ => Certificate
      end
  | _ => NoMore
  end.

Inductive outcome :=
| Invalid (why : string)
| Unchecked (what : string)
| Valid (F : layout) (all : list verdict) (audit : list (string * audit_entry)) (not_covered : list string).

Definition outcome_of (c : checker) : outcome :=
  match c, verdicts c with
  | Running F _ _ g, Some all => Valid F all (rev' (audit_entries g)) (uncovered g)
  | Blocked what, _ => Unchecked what
  | Refused why, _ => Invalid why
  | _, _ => Invalid "the file is cut off"
  end.

Corollary valid_is_correct texts shape all audit rest :
  outcome_of (fold_left feed texts Fresh) = Valid shape all audit rest -> exists F, read_files texts = Some F /\ correct F all.
Proof. intro H; apply accepted_is_correct; unfold outcome_of in H; destruct fold_left; try easy; destruct verdicts; congruence. Qed.

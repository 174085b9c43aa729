(** A separation in a run: its records follow the start record, and its tests are put to the samples 0 to N. *)

From Svo Require Export ReadSeparation.

(** The separator, and the samples that it has been shown, the oldest first. *)
Record tester := { its_separator : separator; shown : list sample }.

(** What matters to it in a run's certificate. *)
Inductive test_line := PairLine (j : json) | TestedSample (s : sample).

(** Takes the opening record. *)
Definition open_tester (C : setting) (first : frame) (j : json) : option tester :=
  do X <- opened_by C first j; Some {| its_separator := X; shown := [] |}.

(** Takes a pair, or a sample once all pairs are there. A log that ends early may have only some of its last inputs. *)
Definition feed_tester (t : tester) (l : test_line) : option tester :=
  let X := its_separator t in
  match l with
  | PairLine j => do next <- with_pair X j; Some {| its_separator := next; shown := shown t |}
  | TestedSample s =>
      check has_all_pairs X;
      let needed := separating_inputs (its_claim X) in
      match nth_error needed (length (shown t)) with
      | None => Some t
      | Some u =>
          let log := shown t ++ [s] in
          check same (firstn (length u) (input s)) (firstn (length (input s)) u)
                && begins_with_inputs (firstn (length (shown t)) needed) log;
          Some {| its_separator := X; shown := log |}
      end
  end.

Fixpoint run_tester (t : tester) (lines : list test_line) : option tester :=
  match lines with [] => Some t | l :: lines => do next <- feed_tester t l; run_tester next lines end.

(** The step N, and the regions that are discarded at it. There are none before sample N has been shown. *)
Definition test_step (t : tester) : nat := last_tested (its_claim (its_separator t)).
Definition ruled_out (St : statement) (t : tester) : list region :=
  filter (rules_out (its_separator t) (shown t)) (regions St).

Definition tested_samples (lines : list test_line) : list sample :=
  flat_map (fun l => match l with TestedSample s => [s] | PairLine _ => [] end) lines.

(** The separator stays true, and has been shown the log's first samples. *)
Lemma run_tester_sound St fits lines : forall t final before, run_tester t lines = Some final ->
  separator_holds St fits (its_separator t) -> shown t = firstn (S (test_step t)) before ->
  separator_holds St fits (its_separator final) /\ its_claim (its_separator final) = its_claim (its_separator t) /\
  shown final = firstn (S (test_step final)) (before ++ tested_samples lines).
Proof.
  induction lines as [|[j|s] lines IH]; cbn [run_tester feed_tester]; intros t final before Result Holds Shown.
  - injection Result as <-; now rewrite app_nil_r.
  - destruct with_pair as [next|] eqn:Pair; [|discriminate]; destruct (with_pair_sound _ _ _ _ _ Pair Holds)
      as [Still Same].
    rewrite <- Same; apply (IH _ _ before Result Still); unfold test_step; cbn [its_separator shown]; now rewrite Same.
  - destruct has_all_pairs; [|discriminate]; destruct (counts_measurements _ _ _ Holds) as (_ & Needed & _).
    change (tested_samples (TestedSample s :: lines)) with ([s] ++ tested_samples lines); rewrite app_assoc.
    pose proof (f_equal (@length _) Shown) as Length; rewrite firstn_length in Length;
      unfold test_step in Shown, Length.
    destruct nth_error as [u|] eqn:Next.
    + destruct (_ && _); [|discriminate]; apply (IH _ _ (before ++ [s]) Result Holds).
      assert (Early : (length (shown t) < length (separating_inputs (its_claim (its_separator t))))%nat)
        by (apply nth_error_Some; congruence).
      unfold test_step; cbn [its_separator shown]; rewrite Shown, !firstn_all2; rewrite ?app_length; cbn [length];
        trivial; lia.
    + apply (IH _ _ (before ++ [s]) Result Holds); apply nth_error_None in Next; unfold test_step.
      rewrite firstn_app; replace (_ - _)%nat with 0%nat by lia; now rewrite firstn_O, app_nil_r.
Qed.

(** A region that is ruled out has no admissible trajectory up to step N, for any log with the run's samples 0 to N.
    And if all pairs are there, as they are once a sample has been taken, the inputs separate. *)
Theorem tested_is_correct C first j lines t final fits : open_tester C first j = Some t ->
  run_tester t lines = Some final ->
  gives_plain_runs (statement_in C) (drive_in C) (its_period C) fits ->
  (forall x, starts_in (initial (statement_in C)) x -> holds first x) ->
  let X := its_separator final in
  read_separation C j = Some (its_claim X) /\
  (forall r log T last, In r (ruled_out (statement_in C) final) -> (test_step final <= last)%nat ->
     firstn (S (test_step final)) log = firstn (S (test_step final)) (tested_samples lines) -> ~ fits log r T last) /\
  (has_all_pairs X = true -> separates (statement_in C) fits (its_claim X)) /\
  (forall sizes, proves_sizes (statement_in C) X sizes = true ->
    bounds_outputs (statement_in C) fits (its_claim X) sizes).
Proof.
  unfold open_tester; destruct opened_by as [opened|] eqn:Opened; [intros [= <-] Run Plain First|discriminate].
  destruct (opened_by_sound _ _ _ _ _ Opened Plain First) as [Holds Claim].
  destruct (run_tester_sound _ _ _ _ _ [] Run Holds eq_refl) as (Still & Same & Shown);
    cbn [its_separator app] in Same, Shown.
  split; [now rewrite Same|]; split; [|split; [now apply complete_separates|now apply proves_sizes_sound]].
  intros r log T last [Listed Out]%filter_In Last Begins; apply (rules_out_sound _ _ _ Still _ _ _ _ _ Out Listed);
    [|exact Last].
  intros k s Sample; rewrite Shown, <- Begins in Sample; rewrite <- (firstn_skipn (S (test_step final)) log).
  rewrite nth_error_app1; [exact Sample|apply nth_error_Some; congruence].
Qed.

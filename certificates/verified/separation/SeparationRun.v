(** A separation in a run: its records follow the start record, and its tests are put to the samples 0 to N. *)

From Svo Require Export PlainRuns.

(** The separator, and the samples that it has been shown, the oldest first. *)
Record tester := { its_separator : separator; shown : list sample }.

(** The step N. *)
Definition test_step (t : tester) : nat := last_tested (its_claim (its_separator t)).

(** Takes a sample, once all pairs are there. A log that ends early may have only some of its last inputs. *)
Definition show_sample (t : tester) (s : sample) : option tester :=
  let X := its_separator t in
  let needed := separating_inputs (its_claim X) in
  check has_all_pairs X;
  match nth_error needed (length (shown t)) with
  | None => Some t
  | Some u =>
      let log := shown t ++ [s] in
      check same (firstn (length u) (input s)) (firstn (length (input s)) u)
            && begins_with_inputs (firstn (length (shown t)) needed) log;
      Some {| its_separator := X; shown := log |}
  end.

(** Whether the tests discard the region r at step k. They do so only at step N. *)
Definition tests_discard (t : tester) (k : nat) (r : region) : bool :=
  (k =? test_step t)%nat && rules_out (its_separator t) (shown t) r.

(** The separator is true, and has been shown the first samples of those so far. *)
Definition tester_holds (St : statement) (so_far : list sample) (t : tester) : Prop :=
  separator_holds St (admissible St) (its_separator t) /\ shown t = firstn (S (test_step t)) so_far.

(** That stays so. *)
Lemma show_sample_sound St so_far t s next : show_sample t s = Some next -> tester_holds St so_far t ->
  tester_holds St (so_far ++ [s]) next /\ its_separator next = its_separator t.
Proof.
  unfold show_sample, tester_holds, test_step; intros Shows [Holds Shown]; destruct has_all_pairs; [|discriminate].
  destruct (counts_measurements _ _ _ Holds) as (_ & Needed & _).
  pose proof (f_equal (@length _) Shown) as Length; rewrite firstn_length in Length.
  destruct nth_error as [u|] eqn:Next.
  - destruct (_ && _); [injection Shows as <-|discriminate]; cbn [its_separator shown].
    assert (Early : (length (shown t) < length (separating_inputs (its_claim (its_separator t))))%nat)
      by (apply nth_error_Some; congruence).
    split; [split; [exact Holds|]|reflexivity].
    rewrite Shown, !firstn_all2; rewrite ?app_length; cbn [length]; trivial; lia.
  - injection Shows as <-; apply nth_error_None in Next; split; [split; [exact Holds|]|reflexivity].
    rewrite firstn_app; replace (_ - _)%nat with 0%nat by lia; now rewrite firstn_O, app_nil_r.
Qed.

(** A region that they discard has no admissible trajectory that far, for any log that begins with the samples so far. *)
Theorem tests_discard_sound St so_far t k r log T last : tests_discard t k r = true -> tester_holds St so_far t ->
  In r (regions St) -> (forall j s, nth_error so_far j = Some s -> nth_error log j = Some s) -> (k <= last)%nat ->
  ~ admissible St log r T last.
Proof.
  intros [->%Nat.eqb_eq Out]%andb_prop [Holds Shown] Listed Begins Last.
  apply (rules_out_sound _ _ _ Holds _ _ _ _ _ Out Listed); [|exact Last].
  intros j s Sample; apply Begins; rewrite Shown in Sample; rewrite <- (firstn_skipn (S (test_step t)) so_far).
  rewrite nth_error_app1; [exact Sample|apply nth_error_Some; congruence].
Qed.

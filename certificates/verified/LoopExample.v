(** A loop that meets the hypotheses of Theorem 1, and switches. The plant is x⁺ = a x + u + d and y = x + n, with |d|
    <= 1 and |n| <= 1/2. The first region has |a| <= 1/4 and u = 0; the second has |a - 2| <= 1/4 and u = -2 y. In the
    run a = 2, d = 1 and n = 0, so x goes from 0 to 1, where the second controller takes over and holds it. *)

From Svo Require Import Designs LoopModels.

Definition quarters (count : Z) := {| mantissa := count; exponent := -2; denominator := 1 |}.
Definition sum_of_three (a b l : number) :=
  {| on_state := [[a]]; on_input := [[b]]; on_disturbance := [[l]]; offset := [] |}.
Definition lever := {| fixed := sum_of_three zero one one; slopes := [sum_of_three one zero zero] |}.

Definition lever_plant := {|
  the_plant := {| features := None; dynamics := lever; outputs :=
    {| fixed := sum_of_three one zero zero; slopes := [] |} |};
  sample_time := None; plant_order := 1; actuators := 1; loop_rate := 1;
  sensor := [[one]]; disturbance_bounds := [one]; noise_bounds := [half] |}.
Definition lever_moves := input_move lever_plant.

(** The region around a, and the proof of u = -a y on it. *)
Definition around (a : number) : box := [(sub a (quarters 1), add a (quarters 1))].
Definition cancelling (a : number) := {| to_state := []; to_input := [[neg a]]; signal_weights := [one; zero] |}.
Definition cancelling_proof (a : number) := {|
  proved_gain := whole 4; proved_peaks := [whole 4; whole 9];
  proof_pieces := match corner_loop_model lever_plant (around a) with
                  | Some m => [{| piece_box := around a; gain_storage := [[whole 2]]; peak_storage := [[two_to (-4)]];
                                  shares := [quarters 1; quarters 1]; piece_model := m |}]
                  | None => []
                  end |}.
Definition lever_guard (label : string) (a : number) := {|
  guarded := {| name := label; range := around a; earlier := None |}; its_controller := cancelling a;
  its_envelope := envelope_of lever_plant (cancelling a) (cancelling_proof a); needs_constant := true |}.

Definition two := add one one.
Definition lever_guards := [lever_guard "calm" zero; lever_guard "wild" two].

Definition scalar (v : R) : vector := fun i => match i with O => v | _ => 0 end.

(** The monitor's excess starts from 0 at each of the first two steps. *)
Fixpoint lever_excess (E : envelope) (t : nat) : R :=
  match t with S (S _ as before) => next_excess E (lever_excess E before) 0 | _ => 0 end.

Definition lever_run (E : envelope) : loop_run :=
  let x t := scalar match t with O => 0 | _ => 1 end in
  {| actual := 1; p_at := fun _ => scalar 2; x_at := x; c_at := fun _ => zeros; y_at := x;
     u_at := fun t => scalar match t with O => 0 | _ => -2 end; probe_at := fun _ => zeros; probe_size := fun _ => 0;
     is_left := fun t j => j = 1%nat \/ (j = 0 /\ t = 0)%nat; selected := fun t => match t with O => 0 | _ => 1 end%nat;
     excess := lever_excess E; closes := 0 |}.

(** The second envelope contracts, allows |y| = 1 and |u| = 2, and holds x = 1 with no excess. *)
Definition is_roomy (E : envelope) :=
  is_contracting lever_plant E && dominates 1 (output_scale E) (fun _ => one)
    && dominates 1 (input_scale E) (fun _ => two)
  && forallb (fun Q => match size_in Q [one] with Some s => leb s one | None => false end) (storages E).

(** An input that is exactly -a y is within the rounding. *)
Lemma cancels (a : number) y u : u = - a * y ->
  controls lever_plant (cancelling a) zeros (scalar y) zeros zeros (scalar u).
Proof.
  intros ->; split; [now intros [|]|]; intros [|[|]] row [= <-].
  replace (_ - _ - _) with 0 by (unfold zeros; cbn; rewrite value_neg; ring).
  rewrite Rabs_R0; apply Rplus_le_le_0_compat; [apply Rmult_le_pos; [apply value_eta|]|apply powerRZ_le; lra].
  apply Rplus_le_le_0_compat; [apply terms_nonnegative|apply Rabs_pos].
Qed.

Section Run.
  Variable E : envelope.
  Hypothesis Envelope : its_envelope (lever_guard "wild" two) = Some E.
  Hypothesis Roomy : is_roomy E = true.

  (** The controller that acts at each time. *)
  Lemma lever_acts t K own : acts lever_guards (lever_run E) t K own ->
    match t with O => K = cancelling zero | _ => K = cancelling two /\ own = E end.
  Proof.
    intros (_ & _ & g & Selected & <- & Own); destruct t.
    - now replace g with (lever_guard "calm" zero)
        by (change (Some (lever_guard "calm" zero) = Some g) in Selected; congruence).
    - change (Some (lever_guard "wild" two) = Some g) in Selected.
      assert (g = lever_guard "wild" two) as -> by congruence; split; [reflexivity|congruence].
  Qed.

  (** The run keeps to every rule. *)
  Lemma lever_is_supervised : supervised lever_plant lever_moves lever_guards 0 (lever_run E).
  Proof.
    apply andb_prop in Roomy as [[[Contracting Outputs]%andb_prop [_ Inputs]%dominates_sound]%andb_prop Storages].
    apply is_contracting_sound in Contracting as [Decay Pushes _ _]; apply dominates_sound in Outputs as [_ Outputs].
    assert (Two : value two = 2) by (unfold two; rewrite value_add, value_one; ring).
    assert (Sign : forall t, 0 <= lever_excess E t).
    { induction t as [|[|t] IH]; try (cbn; lra).
      change (0 <= next_excess E (lever_excess E (S t)) 0); unfold next_excess.
      pose proof (Rmult_le_pos _ _ (proj1 Decay) IH); lra. }
    constructor; cbn [lever_run actual p_at x_at c_at y_at u_at probe_at probe_size is_left selected excess].
    - exists (lever_guard "wild" two); split; [reflexivity|split; [|reflexivity]].
      intros _; split; [|exact I]; change (scalar 2 0%nat) with 2; rewrite <- Two; split; apply leb_true;
        now vm_compute.
    - intro t; exists (scalar 1); split.
      + intros [|[|]] size [= <-]; cbn; rewrite Rabs_R1, value_one; lra.
      + intros [|[|]]; destruct t; unfold dynamics_at, apply_at, apply, times; cbn; unfold apply, times; cbn; reals;
          ring.
    - intros t [|[|]] size [= <-]; unfold times; cbn; reals; apply abs_between; lra.
    - intros t j; lia.
    - intros [|t] j; lia.
    - intro t; split; [lra|intro i; right; apply Rabs_R0].
    - reflexivity.
    - intros t j; cbn; lia.
    - intros t K own Acts%lever_acts; exists zeros; split; [|reflexivity].
      destruct t; [subst K|destruct Acts as [-> _]]; apply cancels; rewrite ?Two; ring.
    - intros t K own Acts%lever_acts Switch; split; [reflexivity|split; [apply Sign|]].
      destruct t; [discriminate|]; destruct Acts as [_ ->]; intros _ Q Listed.
      rewrite forallb_forall in Storages; apply Storages in Listed.
      destruct size_in eqn:Size; [apply leb_true in Listed; rewrite value_one in Listed|discriminate].
      eapply Rle_trans; [apply (size_in_sound _ _ _ _ Size)|specialize (Sign (S t)); lra].
      intros [|[|]]; unfold zeros; cbn; rewrite ?Rabs_R1, ?Rabs_R0, ?value_one; lra.
    - intros [|t] K own Acts%lever_acts Same; [discriminate|]; destruct Acts as [_ ->].
      change (lever_excess E (S (S t))) with (next_excess E (lever_excess E (S t)) 0).
      pose proof (powerRZ_le 2 (-64) Rlt_0_2); lra.
    - intros [|t] Left K own Acts%lever_acts; [cbn in Left; lia|]; destruct Acts as [-> ->].
      specialize (Sign (S t)); cbn [lever_run y_at u_at probe_size excess]; set (e := lever_excess E (S t)) in *.
      split; intros j a Scale; [apply Outputs in Scale as [Index Scale]|apply Inputs in Scale as [Index Scale]];
        replace j with 0%nat by lia; rewrite ?value_one, ?Two in Scale; cbn [scalar]; apply abs_between;
          clear - Sign Scale; nra.
    - now left.
  Qed.
End Run.

(** A result that passes a test is there. *)
Lemma tested {A} (test : A -> bool) (result : option A) :
  match result with Some a => test a | None => false end = true -> exists a, result = Some a /\ test a = true.
Proof. destruct result; [eauto|discriminate]. Qed.

(** A proof of u = -a y guards its region. *)
Lemma lever_guard_holds label a : proves_loop lever_plant (cancelling a) (around a) (cancelling_proof a) = true ->
  guard_holds lever_plant lever_moves (lever_guard label a).
Proof.
  intros Holds%proves_loop_sound; apply (envelope_of_sound _ _ (lever_guard label a) _ Holds); [|reflexivity|auto].
  intro own; cbn [cancelling_proof proof_pieces]; destruct corner_loop_model eqn:Model; [intros [<-|[]]|intros []].
  exact (corner_loop_model_sound lever_plant _ _ eq_refl Model).
Qed.

(** There is a supervised run with a switch, and Theorem 1 applies to it. *)
Theorem some_loop_is_supervised :
  exists H, supervised lever_plant lever_moves lever_guards 0 H /\ switches H 1 = 1%nat /\
    theorem_1 lever_plant lever_guards H.
Proof.
  assert (exists E, its_envelope (lever_guard "wild" two) = Some E /\ is_roomy E = true) as (E & Envelope & Roomy).
  { apply (tested is_roomy); vm_compute; reflexivity. }
  assert (exists L, both_limits lever_plant lever_guards zero = Some L /\ true = true) as ([probed quiet] & Limits & _).
  { apply (tested (fun _ => true)); vm_compute; reflexivity. }
  pose proof (lever_is_supervised E Envelope Roomy) as Run.
  exists (lever_run E); split; [exact Run|split; [reflexivity|]].
  rewrite <- value_zero in Run; refine (proj1 (supervisor_sound _ _ _ _ _ _ _ _ Limits Run)).
  intros g [<-|[<-|[]]]; apply lever_guard_holds; vm_compute; reflexivity.
Qed.
